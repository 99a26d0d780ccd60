risflow: 1
title: Multi-tap links from one user to a base station, direct and through a surface

params:
  antennas: 8
  elements: 128
  rows: 8 if $elements % 8 == 0 else 4 if $elements % 4 == 0 else 2 if $elements % 2 == 0 else 1
  surface_gain_db: 5          # of each element
  cascade_exponent: 1         # of the product of the two distances
  normalise_hops: false       # whether the taps of each hop sum to power 1

outputs: {links: join}

blocks:
  user: {type: FixedNode, position_m: [50, 0, 0]}
  surface:
    type: NodesInBox
    from_m: [0, 30, 50]
    to_m: [50, 30, 50]
    antennas: $elements
    rows: $rows
    spacing_wavelengths: 0.1
  station: {type: FixedNode, position_m: [0, 0, 50], antennas: $antennas}

  direct_loss: {type: PathLoss, loss_at_1m_db: 30, exponent: 2.2}
  cascade_loss:
    type: CascadedPathLoss
    carrier_hz: 915.0e+6
    element_wavelengths: 0.1
    exponent: $cascade_exponent
    gain_db: $surface_gain_db
  first_wave: {type: LineOfSight, angles: random}
  second_wave: {type: LineOfSight, angles: random}

  direct: {type: MultipathFading, taps: 8, normalise: false}
  first_hop: {type: MultipathFading, taps: 8, rice_factor_db: 3, normalise: $normalise_hops}
  second_hop: {type: MultipathFading, taps: 6, rice_factor_db: 10, normalise: $normalise_hops}
  join: {type: JoinTapLinks}

connections:
  - user -> direct_loss.transmitter, cascade_loss.transmitter, first_wave.transmitter
  - surface -> cascade_loss.surface, first_wave.receiver, second_wave.transmitter
  - station -> direct_loss.receiver, cascade_loss.receiver, second_wave.receiver
  - direct_loss -> direct -> join.direct
  - cascade_loss.to_surface -> first_hop -> join.to_surface
  - cascade_loss.from_surface -> second_hop -> join.from_surface
  - first_wave -> first_hop
  - second_wave -> second_hop
