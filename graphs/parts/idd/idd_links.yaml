risflow: 1
title: Rayleigh links from a cluster of users to an access point, direct and through a surface

params:
  power_dbm: 5
  noise_dbm: -100
  users: 12
  antennas: 32
  elements: 64
  surface_at_m: [400, 10]
  direct_exponent: 2.87
  element_gain_db: 0          # on each of the two hops

outputs: {links: budget}

blocks:
  users: {type: NodesInDisc, centre_m: [400, 0], radius_m: 5, count: $users}
  surface: {type: FixedNode, position_m: $surface_at_m, antennas: $elements}
  access_point: {type: FixedNode, position_m: [0, 0], antennas: $antennas}

  direct_loss: {type: PathLoss, loss_at_1m_db: 41.2, exponent: $direct_exponent}
  first_loss: {type: PathLoss, loss_at_1m_db: 37.3, exponent: 2.2, gain_db: $element_gain_db}
  second_loss: {type: PathLoss, loss_at_1m_db: 37.3, exponent: 2.2, gain_db: $element_gain_db}

  direct: {type: Fading}
  first_hop: {type: Fading}
  second_hop: {type: Fading}

  join: {type: JoinLinks}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - users -> direct_loss.transmitter, first_loss.transmitter
  - surface -> first_loss.receiver, second_loss.transmitter
  - access_point -> direct_loss.receiver, second_loss.receiver
  - direct_loss -> direct -> join.direct
  - first_loss -> first_hop -> join.to_surface
  - second_loss -> second_hop -> join.from_surface
  - join -> budget
