risflow: 1
title: Multipath links from scattered users to a base station, direct and through a planar surface

params:
  users: 4
  antennas: 8
  elements: 80
  rows: 10 if $elements % 10 == 0 else 8 if $elements % 8 == 0 else 1     # of the surface
  noise_dbm: -105             # on each subcarrier

outputs: {links: budget}

blocks:
  users: {type: NodesInBox, from_m: [60, 0, 1.5], to_m: [110, 50, 1.5], count: $users}
  surface: {type: FixedNode, position_m: [50, 50, 10], antennas: $elements, rows: $rows}
  station: {type: FixedNode, position_m: [0, 0, 10], antennas: $antennas}

  direct_loss: {type: PathLoss, exponent: 4}
  first_loss: {type: PathLoss, exponent: 2}
  second_loss: {type: PathLoss, exponent: 2.5}
  first_wave: {type: LineOfSight}
  second_wave: {type: LineOfSight}

  direct: {type: MultipathFading, taps: 6}
  first_hop: {type: MultipathFading, taps: 2, rice_factor_db: 10}
  second_hop: {type: MultipathFading, taps: 5, rice_factor_db: 10}

  join: {type: JoinTapLinks}
  budget: {type: LinkBudget, power_dbm: 0, noise_dbm: $noise_dbm}     # so powers are in mW

connections:
  - users -> direct_loss.transmitter, first_loss.transmitter, first_wave.transmitter
  - surface -> first_loss.receiver, first_wave.receiver
  - surface -> second_loss.transmitter, second_wave.transmitter
  - station -> direct_loss.receiver, second_loss.receiver, second_wave.receiver
  - direct_loss -> direct -> join.direct
  - first_loss -> first_hop -> join.to_surface
  - second_loss -> second_hop -> join.from_surface
  - first_wave -> first_hop
  - second_wave -> second_hop
  - join -> budget
