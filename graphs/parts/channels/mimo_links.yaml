risflow: 1
title: Rician links between two arrays, direct and through a surface, with spherical waves
description: >
  The places and losses are those of N. S. Perović, L.-N. Tran, M. Di Renzo and M. F. Flanagan,
  IEEE Trans. Wireless Commun. 20(6), 2021.

params:
  power_dbm: 30               # for all antennas together
  elements: 225
  direct_link: true
  tx_antennas: 8
  rx_antennas: 4
  noise_dbm: -90
  rice_factor_db: 0           # of all three links
  wavelength_m: 0.15
  direct_loss_db: 119.596
  cascade_loss_db: 157.062    # of both hops together, through one element
  rows: round(sqrt($elements)) if $elements % round(sqrt($elements)) == 0 else 1

outputs: {links: budget}

subgraphs:
  rician:                     # one link, with exact distances in the phases of its line of sight
    params: {loss_db: 0, rice_factor_db: 0, wavelength_m: 0.15}
    inputs:
      transmitter: [loss.transmitter, wave.transmitter]
      receiver: [loss.receiver, wave.receiver]
    outputs: {channel: fading}
    blocks:
      loss: {type: PathLoss, loss_at_1m_db: $loss_db, exponent: 0}
      wave: {type: LineOfSight, wavelength_m: $wavelength_m}
      fading: {type: Fading, rice_factor_db: $rice_factor_db}
    connections: [loss -> fading, wave -> fading]

blocks:
  transmitter: {type: FixedNode, position_m: [0, 20, 0], antennas: $tx_antennas, plane: yz}
  panel: {type: FixedNode, position_m: [40, 0, 0], antennas: $elements, rows: $rows}
  receiver: {type: FixedNode, position_m: [500, 100, 0], antennas: $rx_antennas, plane: yz}
  direct: &link
    {type: rician, loss_db: $direct_loss_db, rice_factor_db: $rice_factor_db, wavelength_m: $wavelength_m}
  first_hop: {<<: *link, loss_db: $cascade_loss_db / 2}
  second_hop: {<<: *link, loss_db: $cascade_loss_db / 2}
  join: {type: JoinLinks}
  obstacle: {type: Blockage, blocked: not $direct_link}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - transmitter -> direct.transmitter, first_hop.transmitter
  - panel -> first_hop.receiver, second_hop.transmitter
  - receiver -> direct.receiver, second_hop.receiver
  - direct -> join.direct
  - first_hop -> join.to_surface
  - second_hop -> join.from_surface
  - join -> obstacle -> budget
