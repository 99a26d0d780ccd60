risflow: 1
title: A downlink through a STAR surface, with users on both sides
description: >
  An access point serves two users in front of a surface that transmits and reflects, and two
  behind it. The protocols are those of X. Mu, Y. Liu, L. Guo, J. Lin and R. Schober, IEEE Trans.
  Wireless Commun. 21(5), 2022; the scenario is our own.

params:
  power_dbm: 20               # for all users together
  elements: 64
  antennas: 4
  noise_dbm: -90
  users_at_m: [[-3, -4], [-5, 2], [3, 4], [5, -2]]   # behind the surface where x is positive
  direct_link: false
  phase_bits: 0               # to which the phases are rounded; 0 is any phase
  front_share: 0.5            # of the time, with time switching

subgraphs:
  serve:                      # the best precoder for a channel, and the SINRs behind it
    inputs: {channel: [precoder.channel, streams.channel]}
    outputs: {sinr: sinr}
    blocks: {precoder: WmmsePrecoder, streams: PrecodedChannel, sinr: StreamSinr}
    connections: [precoder -> streams -> sinr]

blocks:
  links:
    type: star_links
    power_dbm: $power_dbm
    noise_dbm: $noise_dbm
    antennas: $antennas
    elements: $elements
    users_at_m: $users_at_m
    direct_link: $direct_link

  design: {type: StarAscent, objective: sum_rate, behind: wmmse_precoder, tolerance: 1e-5}
  surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
  channel: {type: EffectiveChannel}
  sinr: {type: serve}
  sum_rate: {type: SumRate}
  min_rate: {type: MinRate}

connections:
  - links.links -> design.links, channel.links
  - links.back -> design.back, channel.back
  - design -> surface -> channel -> sinr -> sum_rate, min_rate

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    transmitter: {at_m: [-40, 30], antennas: $antennas, plane: yz}
    surface:
      at_m: [0, 0]
      elements: "[sqrt($elements), sqrt($elements)] if sqrt($elements) % 1 == 0 else $elements"
      facing: [-1, 0]
      two_sided: true
    receivers: {at_m: $users_at_m}
    direct: {loss_at_1m_db: 40, exponent: 3.7, blockage: 0 if $direct_link else 1}
    to_surface: {exponent: 2.2, rice_factor_db: 3}
    from_surface: {exponent: 2.2, rice_factor_db: 3}

variants:
  energy_splitting: {label: Energy splitting}
  coupled_phases:
    label: Coupled phases
    blocks: {design: {protocol: coupled_phases}}
  mode_switching:
    label: Mode switching
    blocks: {design: {protocol: mode_switching}}
  reflecting:
    label: Ordinary surface
    blocks: {design: {type: PhaseAscent}}
  time_switching:             # an ordinary surface for each side, in turns
    label: Time switching
    extends: reflecting
    blocks:
      back_design: {type: PhaseAscent, objective: sum_rate, behind: wmmse_precoder, tolerance: 1e-5}
      back_surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
      back_channel: {type: EffectiveChannel}
      back_sinr: {type: serve}
      turns: {type: TimeSharing, share: $front_share}
    connections:
      - links.back -> back_design, back_channel.links
      - back_design -> back_surface -> back_channel -> back_sinr -> turns.second
      - sinr -> turns.first
      - turns -> sum_rate, min_rate

sweep:
  power_dbm: {from: 0, to: 30, step: 10}

run:
  frames: 200
  batch: "max(1, min(100, 2**16 // ($elements * $antennas)))"

plots:
  sum_rate: {y: sum_rate}
  min_rate: {y: min_rate}
