risflow: 1
title: The least power that gives each user of a downlink its SINR
description: >
  All three links are Rayleigh with unit power, and so is the noise. The precoder is the exact
  optimum for the channel that the surface makes. power_db is the mean of the frames' decibels.

params:
  target_db: 10               # each user's SINR
  antennas: 4
  users: 4
  elements: 32
  max_power_db: null          # frames that need more are an outage

blocks:
  links:
    type: scenario
    transmitter: {antennas: $antennas}
    surface: {elements: $elements}
    receivers: {count: $users}
    direct: {}

  design: {type: PhaseAscent, objective: least_power, target_db: $target_db}
  surface: {type: SurfaceImpairments}
  channel: {type: EffectiveChannel}
  precoder: {type: LeastPowerPrecoder, target_db: $target_db, max_power_db: $max_power_db}
  power_db: {type: TransmitPower}

connections:
  - links -> design -> surface -> channel -> precoder -> power_db
  - links -> channel

variants:
  designed: {label: Designed surface}
  random_phase:
    label: Random phases
    blocks: {design: {type: RandomPhases}}
  no_ris:
    label: No RIS
    blocks: {design: {type: NoSurface}}

sweep:
  target_db: {from: 0, to: 20, step: 5}

run:
  frames: 1000
  batch: "max(1, min(250, 2**17 // ($elements * $antennas)))"

plots:
  power: {y: power_db}
