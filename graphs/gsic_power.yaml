risflow: 1
title: Transmit power of a multiuser MIMO-OFDM uplink, designed for groupwise cancellation
description: >
  The surface's phases and the users' powers are chosen so that a turbo receiver reaches its target
  BER within a given number of rounds, at the least power. After M. Yue, L. Liu and X. Yuan.

params:
  elements: 80
  users: 4
  antennas: 8
  rounds: 1                   # of the receiver, and so the number of groups
  target_ber: 1e-4
  code: nr:2112,4224,bg1
  constellation: qpsk
  subcarriers: 2112           # a word fills a whole number of OFDM symbols
  prefix: 7
  power_blocks: 1             # parts of the band, each with its own powers

  # The design looks at 16 subcarriers or more, and at two or more in each power block.
  grid: min($subcarriers, $power_blocks * max(2, ceil(16 / $power_blocks)))

  # An ideal surface.
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

blocks:
  # What SINR does this decoder need?
  encoder: {type: LdpcEncoder, code: $code}
  decoder: {type: LdpcDecoder, code: $code, schedule: layered, iterations: 25}
  curves:
    type: DecoderCurves
    encoder: encoder
    decoder: decoder
    constellation: $constellation
    target_ber: $target_ber

  # Draw the channels, and plan the order of decoding at random phases.
  links: {type: gsic_links, users: $users, antennas: $antennas, elements: $elements}
  grid: {type: LinkResponse, subcarriers: $subcarriers, prefix: $prefix, grid: $grid}
  start: {type: RandomPhases}
  start_channel: {type: EffectiveChannel}
  path: {type: gsic_grouping, rounds: $rounds}

  # Design the phases, then set the powers for the channel that results.
  design: {type: PhaseSearch}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude
  channel: {type: EffectiveChannel}
  allocation: {type: gsic_allocation, power_blocks: $power_blocks}

  # The same powers, scaled until state evolution just meets the target.
  calibration: {type: gsic_calibration, rounds: $rounds}
  calibrated_dbm: {type: MeanPower}

  margin: {type: ScalePowers, gain_db: 0}
  power_dbm: {type: MeanPower}

connections:
  - links -> grid -> start, start_channel, design, channel
  - start -> start_channel -> path -> design.path, allocation.path
  - start -> design.reflection
  - design -> surface -> channel -> allocation -> margin -> power_dbm
  - allocation -> calibration -> calibrated_dbm
  - channel -> calibration
  - curves -> path, calibration

variants:
  groupwise:
    label: Groupwise, L-BFGS
  groupwise_sca:
    label: Groupwise, FP and SCA
    blocks: {design: {type: gsic_alternation, power_blocks: $power_blocks}}
    run: {frames: 32}         # far slower

  # These two ignore the number of rounds, so they send at their calibrated powers.
  diagonal:
    label: Diagonal path
    blocks: {path: {type: DiagonalPath}}
    connections: [calibration -> margin]
  capacity:
    label: Capacity region
    blocks:
      design: {type: CapacityPhases}
      allocation: {type: CapacityPowers, power_blocks: $power_blocks}
    connections: ["curves -> design, allocation", calibration -> margin]

  random_phase:
    label: Random phases
    connections: [start -> surface]
  no_ris:
    label: No RIS
    extends: random_phase
    blocks: {start: {type: NoSurface}}

sweep:
  elements: [20, 40, 80]

run: {frames: 32, batch: 16, target: $target_ber}

plots:
  power_dbm: {y: power_dbm, y_label: Transmit power (dBm)}
  calibrated_dbm: {y: calibrated_dbm, y_label: Power for the target BER by state evolution (dBm)}
