risflow: 1
title: Beam training with a codebook
description: >
  A line of elements sees one plane wave, whose phase step between elements is uniform over the
  circle. A search keeps the best word of a codebook. relative_gain_db compares its gain with that
  of aligned phases.

params:
  oversampling: 1             # words for each element
  elements: 64
  snr_db: -20                 # of a pilot, through one element
  pilots_per_word: 1          # in the variant "measured"

blocks:
  turn: {type: RandomPhases, elements: 1}
  ones: {type: FixedPhases, elements: $elements}
  first_hop: {type: Formula, of: "transpose([exp(1j * angle(turn) * cumsum(real(ones)))])", gives: Channel}
  second_hop: {type: Formula, of: "[ones]", gives: Channel}
  links: {type: JoinLinks}

  design: {type: BeamSearch, oversampling: $oversampling}
  surface: {type: SurfaceImpairments}
  channel: {type: EffectiveChannel}
  relative_gain_db: {type: Formula, of: sum(abs2(channel)) / $elements^2, gives: Decibels}

connections:
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> design -> surface -> channel
  - links -> channel

variants:
  dft: {label: DFT codebook}
  measured:
    label: DFT codebook, from noisy pilots
    blocks: {design: {pilots_per_word: $pilots_per_word, noise_power: from_db(-$snr_db)}}
  random:
    label: Random codebook
    blocks: {design: {codebook: random, oversampling: 1, words: $oversampling * $elements}}

sweep:
  oversampling: [1, 2, 3, 4]

run:
  frames: 4000
  batch: "max(1, min(500, 2**15 // $elements))"

plots:
  gain: {y: relative_gain_db}
