risflow: 1
title: A surface whose elements couple, with and without a design that knows it
description: >
  The elements are short dipoles on a square grid. Both hops are Rayleigh, and nothing arrives while
  the loads are open. After M. Nerini, H. Li and B. Clerckx, IEEE Trans. Wireless Commun.,
  2025.

params:
  elements: 64
  spacing_wavelengths: 0.25
  rows: $elements // 8 if $elements % 8 == 0 else 1
  hop_gain_db: -80            # of each hop

blocks:
  first_hop: {type: Fading, rx_antennas: $elements, tx_antennas: 1}
  second_hop: {type: Fading, rx_antennas: 1, tx_antennas: $elements}

  # Open loads reflect with 1. This direct link cancels their path, as the paper assumes.
  direct: {type: Formula, of: -(second_hop @ first_hop), gives: Channel}
  links: {type: JoinLinks}

  design: {type: PhaseAscent, objective: gain, hardware: surface}
  surface: {type: CoupledSurface, spacing_wavelengths: $spacing_wavelengths, rows: $rows}
  channel: {type: EffectiveChannel}
  loss: {type: LinkBudget, power_dbm: 2 * $hop_gain_db, noise_dbm: 0}
  gain_db: {type: ChannelGain}

connections:
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - direct -> links.direct
  - links -> design -> surface -> channel -> loss -> gain_db
  - links -> channel

presets:                      # the same hops as a scenario, for a swap to start from
  links:
    type: scenario
    surface: {elements: [$rows, $elements // $rows], spacing_wavelengths: $spacing_wavelengths}

variants:
  fully_connected:
    label: Fully connected
    blocks: {design: {type: ScatteringAscent}}
  diagonal:
    label: Diagonal
  unaware:
    label: Diagonal, designed without coupling
    blocks: {design: {type: CoPhase}}
  uncoupled:
    label: Diagonal, elements that do not couple
    on_request: true
    blocks: {design: {type: CoPhase}, surface: {type: SurfaceImpairments}}

sweep:
  elements: [16, 32, 48, 64]

run:
  frames: 1000
  batch: "max(1, min(250, 2**18 // $elements**2))"

plots:
  gain_db: {y: gain_db}
