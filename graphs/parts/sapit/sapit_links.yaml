risflow: 1
title: Rayleigh links between two large arrays 500 m apart, with a surface near the receiver

params:
  power_dbm: 12               # for each antenna
  noise_dbm: -90
  tx_antennas: 64
  rx_antennas: 512
  elements: 512
  direct_link: true
  fading: Fading              # NoFading for state evolution

outputs: {links: budget}

blocks:
  transmitter: {type: FixedNode, position_m: [0, 0, 1.5], antennas: $tx_antennas}
  surface: {type: FixedNode, position_m: [10, 490, 11.5], antennas: $elements}
  receiver: {type: FixedNode, position_m: [0, 500, 11.5], antennas: $rx_antennas}

  h_loss: {type: PathLoss, exponent: 3.5}
  f_loss: {type: PathLoss, exponent: 2.2}
  g_loss: {type: PathLoss, exponent: 2.2}
  h: {type: $fading}
  f: {type: $fading}
  g: {type: $fading}

  join: {type: JoinLinks}
  obstacle: {type: Blockage, blocked: not $direct_link}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - transmitter -> h_loss.transmitter, f_loss.transmitter
  - surface -> f_loss.receiver, g_loss.transmitter
  - receiver -> h_loss.receiver, g_loss.receiver
  - h_loss -> h -> join.direct
  - f_loss -> f -> join.to_surface
  - g_loss -> g -> join.from_surface
  - join -> obstacle -> budget
