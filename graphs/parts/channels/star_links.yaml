risflow: 1
title: Links from an access point to users on both sides of a STAR surface
description: >
  The surface stands at the origin, and its front is where x is negative. Each face has the gain of
  a half space, so a user's place decides which of the two reaches it. The hops are Rician, and the
  direct link is Rayleigh.

params:
  power_dbm: 20               # for all users together
  noise_dbm: -90
  antennas: 4
  elements: 64
  rows: round(sqrt($elements)) if $elements % round(sqrt($elements)) == 0 else 1
  access_point_at_m: [-40, 30]
  users_at_m: [[-3, -4], [-5, 2], [3, 4], [5, -2]]
  rice_factor_db: 3
  direct_link: false

outputs: {links: obstacle, back: back_obstacle}

subgraphs:
  hop:
    params: {rice_factor_db: 3}
    inputs:
      transmitter: [loss.transmitter, wave.transmitter]
      receiver: [loss.receiver, wave.receiver]
    outputs: {channel: fading}
    blocks:
      loss: {type: PathLoss, exponent: 2.2}
      wave: {type: LineOfSight}
      fading: {type: Fading, rice_factor_db: $rice_factor_db}
    connections: [loss -> fading, wave -> fading]

blocks:
  access_point: {type: FixedNode, position_m: $access_point_at_m, antennas: $antennas, plane: yz}
  front: &face
    {type: FixedNode, position_m: [0, 0], facing: [-1, 0], gain_dbi: 3, antennas: $elements, rows: $rows}
  back: {<<: *face, facing: [1, 0]}
  users: {type: FixedNode, position_m: $users_at_m}

  direct_loss: {type: PathLoss, loss_at_1m_db: 40, exponent: 3.7}
  direct: {type: Fading}
  first_hop: &hop {type: hop, rice_factor_db: $rice_factor_db}
  reflected_hop: *hop
  transmitted_hop: *hop

  direct_budget: &budget {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}
  hop_budget: *budget
  front_links: {type: JoinLinks}
  back_links: {type: JoinLinks}
  obstacle: {type: Blockage, blocked: not $direct_link}
  back_obstacle: {type: Blockage, blocked: not $direct_link}

connections:
  - access_point -> direct_loss.transmitter, first_hop.transmitter
  - front -> first_hop.receiver, reflected_hop.transmitter
  - back -> transmitted_hop.transmitter
  - users -> direct_loss.receiver, reflected_hop.receiver, transmitted_hop.receiver
  - direct_loss -> direct -> direct_budget -> front_links.direct, back_links.direct
  - first_hop -> hop_budget -> front_links.to_surface, back_links.to_surface
  - reflected_hop -> front_links.from_surface
  - transmitted_hop -> back_links.from_surface
  - front_links -> obstacle
  - back_links -> back_obstacle
