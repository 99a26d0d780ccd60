risflow: 1
title: One user between an access point and a surface
description: >
  Eight antennas serve one user, who walks towards a surface 51 m away. The first hop has rank one,
  so the optimum is known. After Q. Wu and R. Zhang, IEEE GLOBECOM 2018.

params:
  distance_m: 50              # of the user from the access point, along the line to the surface
  elements: 50
  antennas: 8
  transmit_dbm: 5
  target_db: 10               # the SNR for which power_dbm is the least power

blocks:
  links:
    type: scenario
    power_dbm: $transmit_dbm
    noise_dbm: -80
    transmitter: {at_m: [0, 0], antennas: $antennas, plane: yz}
    surface: {at_m: [51, 0], elements: $elements, plane: yz}
    receivers: {at_m: [$distance_m, 2]}
    direct: {loss_at_1m_db: 40, exponent: 3}
    to_surface: {loss_at_1m_db: 25, exponent: 2.2, rice_factor_db: .inf}
    from_surface: {loss_at_1m_db: 35, exponent: 3}

  design: {type: PhaseAscent, objective: gain}
  surface: {type: SurfaceImpairments}
  channel: {type: EffectiveChannel}
  precoder: {type: MrtPrecoder}
  streams: {type: PrecodedChannel}

  snr_db: {type: ChannelGain}
  power_dbm: {type: Formula, of: from_db($transmit_dbm + $target_db) / snr_db, gives: Decibels}

connections:
  - links -> design -> surface -> channel -> precoder -> streams -> snr_db
  - links -> channel -> streams

variants:
  joint: {label: Joint design}
  sdr:
    label: Semidefinite relaxation
    blocks: {design: {type: SemidefiniteRelaxation}}
  beam_to_user:               # The beam comes first, and the surface is set for it.
    label: Beam to the user
    blocks:
      aim: {type: Formula, of: links.direct, gives: Channel}
      beamed: {type: PrecodedChannel}
      design: {type: CoPhase}
    connections: [aim -> precoder -> beamed.precoder, links -> beamed -> design]
  beam_to_surface:
    extends: beam_to_user
    label: Beam to the surface
    blocks: {aim: {of: "links.to_surface[element=0:1]"}}
  no_ris:
    label: No RIS
    blocks: {design: {type: NoSurface}}

sweep:
  distance_m: [15, 20, 25, 30, 35, 40, 45, 48, 50]

run:
  frames: 2000
  batch: "max(1, min(500, 2**18 // ($elements * $antennas)))"

plots:
  snr: {y: snr_db}
  power: {y: power_dbm, y_label: Power for the target SNR (dBm)}
