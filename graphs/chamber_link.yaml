risflow: 1
title: A measured one-bit surface between two horns
description: >
  The anechoic chamber of S. Tewes, M. Heinrichs, K. Weinberger, R. Kronberger and A. Sezgin, IEEE
  VTC2023-Spring. Nothing is fitted: the cells are lossless, so the real surface gives less.

params:
  distance_in_m: 1
  distance_out_m: 1
  angle_in_deg: 0             # from the surface's axis, in the horizontal plane
  angle_out_deg: 45
  carrier_hz: 5.375e9
  horn_dbi: 16.35
  amplifier_db: 16.92         # inside the measured S21
  rows: 16
  columns: 16
  cell_m: [0.025, 0.02]       # width and height

  wavelength_m: 299792458 / $carrier_hz
  cell_wavelengths: "[$cell_m[0] / $wavelength_m, $cell_m[1] / $wavelength_m]"

subgraphs:
  horn:                       # it points at the middle of the surface
    params:
      distance_m: 1
      angle_deg: 0
      gain_dbi: 16.35
      x: sin($angle_deg * pi / 180)
      y: cos($angle_deg * pi / 180)
    outputs: {nodes: horn}
    blocks:
      horn:
        type: FixedNode
        position_m: [$distance_m * $x, $distance_m * $y]
        facing: [-$x, -$y]
        gain_dbi: $gain_dbi

blocks:
  source: {type: horn, distance_m: $distance_in_m, angle_deg: $angle_in_deg, gain_dbi: $horn_dbi}
  probe: {type: horn, distance_m: $distance_out_m, angle_deg: $angle_out_deg, gain_dbi: $horn_dbi}
  panel:
    type: FixedNode
    position_m: [0, 0]
    facing: [0, 1]
    antennas: $rows * $columns
    rows: $rows
    spacing_wavelengths: $cell_wavelengths
    cell_wavelengths: $cell_wavelengths

  first_hop: {type: FreeSpace, wavelength_m: $wavelength_m}
  second_hop: {type: FreeSpace, wavelength_m: $wavelength_m}
  links: {type: JoinLinks}
  design: {type: CoPhase, phase_bits: 1}
  channel: {type: EffectiveChannel}
  amplifier: {type: LinkBudget, power_dbm: $amplifier_db, noise_dbm: 0}
  s21_db: {type: ChannelGain}

connections:
  - source -> first_hop.transmitter
  - panel -> first_hop.receiver, second_hop.transmitter
  - probe -> second_hop.receiver
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> design -> channel -> amplifier -> s21_db
  - links -> channel

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    carrier_hz: $carrier_hz
    transmitter:
      at_m: [$distance_in_m * sin($angle_in_deg * pi / 180), $distance_in_m * cos($angle_in_deg * pi / 180)]
      facing: [-sin($angle_in_deg * pi / 180), -cos($angle_in_deg * pi / 180)]
      gain_dbi: $horn_dbi
    surface:
      at_m: [0, 0]
      elements: [$rows, $columns]
      facing: [0, 1]
      spacing_wavelengths: $cell_wavelengths
      cell_wavelengths: $cell_wavelengths
    receivers:
      at_m: [$distance_out_m * sin($angle_out_deg * pi / 180), $distance_out_m * cos($angle_out_deg * pi / 180)]
      facing: [-sin($angle_out_deg * pi / 180), -cos($angle_out_deg * pi / 180)]
      gain_dbi: $horn_dbi
    to_surface: {loss: free_space, rice_factor_db: .inf, near_field: true}
    from_surface: {loss: free_space, rice_factor_db: .inf, near_field: true}

variants:
  one_bit: {label: Best one-bit setting}
  plate:
    label: Metal plate
    params: {angle_in_deg: -$angle_out_deg}
    blocks: {design: {type: FixedPhases}}

sweep:
  distance_in_m: [1, 1.5, 2, 3, 5, 7]
  distance_out_m: [1, 2, 3]

run: {frames: 1, batch: 1}

plots:
  s21_db: {y: s21_db, y_label: S21 (dB)}
