risflow: 1
title: Rates of a multiuser downlink, with the precoder and the surface designed together
description: >
  An access point serves four users of one antenna each, directly and through a surface. After
  H. Guo, Y.-C. Liang, J. Chen and E. G. Larsson, IEEE Trans. Wireless Commun. 19(5), 2020.

params:
  power_dbm: 0                # for all users together
  elements: 100
  antennas: 4
  noise_dbm: -117.447
  direct_link: true
  phase_bits: 0               # to which the phases are rounded; 0 is any phase

  # One entry for each user. The weights, and the angles from the surface, may be null.
  users_at_m: [[205.6495, 34.4833], [193.4668, 30.2393], [198.3023, 22.3967], [206.9966, 24.2799]]
  user_angles_rad: [0.1846, 0.3511, 0.6505, 0.9965]
  weights: [0.27448, 0.21793, 0.23363, 0.27397]

  # An active surface takes a share of power_dbm. Its power is in units of a user's noise.
  active_share: 0.5
  surface_power: $active_share * from_db($power_dbm - $noise_dbm)

blocks:
  links:
    type: downlink_links
    power_dbm: $power_dbm
    noise_dbm: $noise_dbm
    antennas: $antennas
    elements: $elements
    users_at_m: $users_at_m
    user_angles_rad: $user_angles_rad
    direct_link: $direct_link

  # Set the surface, and then the precoder for the channel that results.
  design: {type: joint_design, user_weights: $weights}
  surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
  channel: {type: EffectiveChannel}
  precoder: {type: WmmsePrecoder, weights: $weights}
  streams: {type: PrecodedChannel}

  sinr: {type: StreamSinr}
  weighted_rate: {type: SumRate, weights: $weights}
  sum_rate: {type: SumRate}
  min_rate: {type: MinRate}

connections:
  - links -> design -> surface -> channel -> precoder -> streams -> sinr
  - links -> channel -> streams
  - sinr -> weighted_rate, sum_rate, min_rate

presets:                      # for a swap to start from: these links, with angles that follow the places
  links:
    type: scenario
    transmitter: {at_m: [0, 0], antennas: $antennas, plane: yz}
    surface: {at_m: [200, 0], elements: $elements}
    receivers: {at_m: $users_at_m}
    direct: {loss_at_1m_db: 32.6, exponent: 3.67, blockage: 0 if $direct_link else 1}
    to_surface: {loss_at_1m_db: 35.6, exponent: 2.2, rice_factor_db: 10}
    from_surface: {loss_at_1m_db: 35.6, exponent: 2.2, rice_factor_db: 10}

variants:
  joint: {label: Joint design}
  zero_forcing:
    label: Designed for zero forcing
    blocks:
      design: {type: PhaseAscent, objective: sum_rate, behind: zf_precoder, weights: $weights}
      precoder: {type: ZfPrecoder, powers: water_filling}
  random_phase:
    label: Random phases
    blocks: {design: {type: RandomPhases}}
  no_ris:
    label: No RIS
    blocks: {design: {type: NoSurface}}

  # These run only if --variant names them.
  active:
    label: Active RIS
    blocks:
      links: {power_dbm: $power_dbm + to_db(1 - $active_share)}
      design: {type: active_joint_design, power: $surface_power}
      sent: {type: ActivePrecoder, weights: $weights}     # the design's own, unless phases are rounded
      covariance: {type: NoiseCovariance, power: $surface_power}
    connections:
      - design.reflection -> sent.designed
      - design.precoder -> sent.precoder
      - surface -> sent.reflection
      - links -> sent -> streams, covariance
      - links -> covariance
      - surface -> covariance -> sinr
  active_random:              # The place for an active design that gives no precoder.
    label: Active RIS, random phases
    blocks:
      links: {power_dbm: $power_dbm + to_db(1 - $active_share)}
      shared: {type: LinkBudget, power_dbm: -to_db($antennas), noise_dbm: 0}    # by all antennas
      budget: {type: PowerBudget, power: $surface_power}
      design: {type: RandomPhases}
      sent: {type: ActivePrecoder, weights: $weights}
      covariance: {type: NoiseCovariance, power: $surface_power}
    connections:
      - links -> shared -> budget -> design.budget
      - surface -> sent.reflection
      - links -> sent -> streams, covariance
      - links -> covariance
      - surface -> covariance -> sinr
  per_user:
    label: Joint design, by user
    blocks: {user_rate: {type: UserRates}}
    connections: [sinr -> user_rate]

sweep:
  power_dbm: {from: 0, to: 10, step: 2}

run:
  frames: 1000
  batch: "max(1, min(250, 2**17 // ($elements * $antennas)))"
  variants: [joint, zero_forcing, random_phase, no_ris]

plots:
  weighted_rate: {y: weighted_rate}
  sum_rate: {y: sum_rate}
