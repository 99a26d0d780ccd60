risflow: 1
title: A growing surface, from the far field into the near field
description: >
  An isotropic source and a destination stand on the axis of a square of touching cells. Nothing
  is random. After E. Björnson and L. Sanguinetti, IEEE Open J. Commun. Soc. 1, 2020.

params:
  elements: 10000
  rows: round(sqrt($elements))
  wavelength_m: 0.1
  cell_m: 0.025               # the side of a cell
  source_at_m: [0, 25, 0]     # the surface is at the origin, and faces along y
  destination_at_m: [0, 2.5, 0]

blocks:
  source: {type: FixedNode, position_m: $source_at_m}
  destination: {type: FixedNode, position_m: $destination_at_m}
  panel:
    type: FixedNode
    position_m: [0, 0, 0]
    facing: [0, 1, 0]
    antennas: $elements
    rows: $rows
    spacing_wavelengths: $cell_m / $wavelength_m
    cell_wavelengths: $cell_m / $wavelength_m
    polarised: true

  first_hop: {type: FreeSpace, wavelength_m: $wavelength_m}
  second_hop: {type: FreeSpace, wavelength_m: $wavelength_m}
  links: {type: JoinLinks}
  design: {type: CoPhase}
  channel: {type: EffectiveChannel}
  gain_db: {type: ChannelGain}

connections:
  - source -> first_hop.transmitter
  - panel -> first_hop.receiver, second_hop.transmitter
  - destination -> second_hop.receiver
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> design -> channel -> gain_db
  - links -> channel

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    carrier_hz: 299792458 / $wavelength_m
    transmitter: {at_m: $source_at_m}
    surface:
      at_m: [0, 0, 0]
      elements: [$rows, $elements / $rows]
      facing: [0, 1, 0]
      spacing_wavelengths: $cell_m / $wavelength_m
      cell_wavelengths: $cell_m / $wavelength_m
      polarised: true
    receivers: {at_m: $destination_at_m}
    to_surface: {loss: free_space, rice_factor_db: .inf, near_field: true}
    from_surface: {loss: free_space, rice_factor_db: .inf, near_field: true}

variants:
  focused: {label: Focused on the destination}
  mirror:
    label: Mirror
    blocks: {design: {type: FixedPhases}}
  far_field:                  # every cell counts as the middle one; PathLoss warns where that fails
    label: Far-field law
    blocks:
      first_hop: &law
        {type: PathLoss, exponent: 2, loss_at_1m_db: 2 * to_db(4 * pi / $wavelength_m)}
      second_hop: *law
      first_mean: {type: NoFading}
      second_mean: {type: NoFading}
    disconnect: [first_hop -> links.to_surface, second_hop -> links.from_surface]
    connections:
      - first_hop -> first_mean
      - first_mean -> links.to_surface
      - second_hop -> second_mean
      - second_mean -> links.from_surface

sweep:
  elements: [16, 100, 324, 1024, 3136, 10000, 40000, 202500, 1000000]

run: {frames: 1, batch: 1}

plots:
  gain_db: {y: gain_db}
