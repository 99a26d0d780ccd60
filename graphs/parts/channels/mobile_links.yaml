risflow: 1
title: TR 38.901 links from moving users to a base station, direct and through a surface

params:
  profile: TDL-C              # of both links from the users
  delay_spread_ns: 100
  speed_kmh: 30
  carrier_hz: 3.5e+9
  users: 1
  antennas: 2
  elements: 64
  rows: 8 if $elements % 8 == 0 else 1        # of the surface
  element_gain_db: -20        # of the way through one element; the direct link has 0 dB

outputs: {direct: direct, to_surface: first_hop, from_surface: second_hop, links: together}

blocks:
  # The places decide only directions.
  users: {type: NodesInDisc, centre_m: [100, 0], radius_m: 20, count: $users}
  surface: {type: FixedNode, position_m: [100, 30], antennas: $elements, rows: $rows}
  station: {type: FixedNode, position_m: [0, 0], antennas: $antennas, facing: [1, 0]}

  direct_gain: {type: PathLoss, exponent: 0, loss_at_1m_db: 0}
  first_gain: {type: PathLoss, exponent: 0, loss_at_1m_db: 0}
  second_gain: {type: PathLoss, exponent: 0, loss_at_1m_db: 0, gain_db: $element_gain_db}

  direct:
    type: StandardFading
    profile: $profile
    delay_spread_ns: $delay_spread_ns
    speed_kmh: $speed_kmh
    carrier_hz: $carrier_hz
  first_hop:
    type: StandardFading
    profile: $profile
    delay_spread_ns: $delay_spread_ns
    speed_kmh: $speed_kmh
    carrier_hz: $carrier_hz
  second_hop: {type: StandardFading, profile: TDL-D, delay_spread_ns: 10}
  together: {type: JoinMovingLinks}

connections:
  - users -> direct_gain.transmitter, direct.transmitter
  - users -> first_gain.transmitter, first_hop.transmitter
  - surface -> first_gain.receiver, first_hop.receiver
  - surface -> second_gain.transmitter, second_hop.transmitter
  - station -> direct_gain.receiver, direct.receiver, second_gain.receiver, second_hop.receiver
  - direct_gain -> direct -> together.direct
  - first_gain -> first_hop -> together.to_surface
  - second_gain -> second_hop -> together.from_surface
