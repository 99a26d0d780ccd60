risflow: 1
title: Every general design, against the bound on all of them
description: >
  Several antennas serve one user through a surface. Both hops are Rayleigh with unit power, and
  there is no direct link. All designs see the same draws. No phases can exceed the bound, so
  gap_db is the most that a design can be short of the global optimum.

params:
  elements: 32
  antennas: 4

blocks:
  links:
    type: scenario
    transmitter: {antennas: $antennas}
    surface: {elements: $elements}

  design: {type: PhaseAscent, objective: gain}
  channel: {type: EffectiveChannel}

  # These two are means over the antennas. A matched beam gains their sum.
  reached: {type: ChannelGain, report: {}}
  limit: {type: GainBound, report: {}}
  gain_db: {type: Formula, of: $antennas * reached, gives: Decibels}
  gap_db: {type: Formula, of: to_db(limit / reached)}
  effort: {type: Effort, report: {time_ms: time_ms}}

connections:
  - links -> design -> channel -> reached
  - links -> channel, limit
  - design -> effort

variants:
  bound:
    label: Upper bound
    blocks:
      gain_db: {of: $antennas * limit}
      gap_db: {of: to_db(limit / limit)}
    connections: [limit -> effort]
  ascent: {label: L-BFGS ascent}
  sdr:
    label: Semidefinite relaxation
    blocks: {design: {type: SemidefiniteRelaxation}}
  co_phase:
    label: Phases and beam in turns
    blocks: {design: {type: CoPhase}}
  capacity:
    label: Ascent of the capacity
    blocks: {design: {type: capacity_design}}
  joint:
    label: WMMSE and phases in turns
    blocks: {design: {type: joint_design}}
  mmse:
    label: MMSE filter and phases in turns
    blocks: {design: {type: mmse_design, step: ElementSweep}}
  codebook:
    label: DFT codebook
    blocks: {design: {type: BeamSearch, report: {}}}
  random_phase:
    label: Random phases
    blocks: {design: {type: RandomPhases}}

sweep:
  elements: [16, 32, 64, 100, 256]

run:
  frames: 500
  batch: "max(1, min(125, 2**16 // ($elements * $antennas)))"

plots:
  gain: {y: gain_db}
  gap: {y: gap_db, variants: [ascent, sdr, co_phase, capacity, joint], y_label: Gap to the bound (dB)}
  time: {y: time_ms, log: true, intervals: false, y_label: CPU time for one design (ms)}
