risflow: 1
title: Links from an access point to users of one antenna each, direct and through a surface
description: >
  The hops are Rician, and the direct link is Rayleigh. The places and angles are those of H. Guo,
  Y.-C. Liang, J. Chen and E. G. Larsson, IEEE Trans. Wireless Commun. 19(5), 2020.

params:
  power_dbm: 0                # for all users together
  noise_dbm: -117.447
  antennas: 4
  elements: 100
  users_at_m: [[205.6495, 34.4833], [193.4668, 30.2393], [198.3023, 22.3967], [206.9966, 24.2799]]
  user_angles_rad: [0.1846, 0.3511, 0.6505, 0.9965]   # from the surface; null follows the places
  direct_link: true

outputs: {links: budget}

blocks:
  access_point: {type: FixedNode, position_m: [0, 0], antennas: $antennas}
  surface: {type: FixedNode, position_m: [200, 0], antennas: $elements}
  users: {type: FixedNode, position_m: $users_at_m}

  direct_loss: {type: PathLoss, loss_at_1m_db: 32.6, exponent: 3.67}
  first_loss: {type: PathLoss, loss_at_1m_db: 35.6, exponent: 2.2}
  second_loss: {type: PathLoss, loss_at_1m_db: 35.6, exponent: 2.2}
  first_wave: {type: LineOfSight, departure_rad: 0.0281, arrival_rad: 0.4303}
  second_wave: {type: LineOfSight, departure_rad: $user_angles_rad}

  direct: {type: Fading}
  first_hop: {type: Fading, rice_factor_db: 10}
  second_hop: {type: Fading, rice_factor_db: 10}

  join: {type: JoinLinks}
  obstacle: {type: Blockage, blocked: not $direct_link}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - access_point -> direct_loss.transmitter, first_loss.transmitter, first_wave.transmitter
  - surface -> first_loss.receiver, first_wave.receiver
  - surface -> second_loss.transmitter, second_wave.transmitter
  - users -> direct_loss.receiver, second_loss.receiver, second_wave.receiver
  - direct_loss -> direct -> join.direct
  - first_loss -> first_hop -> join.to_surface
  - second_loss -> second_hop -> join.from_surface
  - first_wave -> first_hop
  - second_wave -> second_hop
  - join -> obstacle -> budget
