risflow: 1
title: A dense surface in spatially correlated Rayleigh fading
description: >
  One antenna at each end, no direct link, and isotropic scattering in front of a square surface.
  After E. Björnson and L. Sanguinetti, IEEE Wireless Commun. Lett. 10(4), 2021.

params:
  elements: 100
  spacing_wavelengths: 0.25   # also the side of an element
  rows: round(sqrt($elements))
  correlation: "sinc:${spacing_wavelengths},${rows}"   # null is independent fading
  wavelength_m: 0.1
  intensity_db: -55           # the mean gain of a hop per square metre of an element
  power_dbm: 30
  noise_dbm: -94
  phase_bits: 0               # to which the phases are rounded; 0 is any phase

  hop_gain_db: $intensity_db + 2 * to_db($spacing_wavelengths * $wavelength_m)

blocks:
  first_hop: {type: Fading, rx_antennas: $elements, tx_antennas: 1, rx_correlation: $correlation}
  second_hop: {type: Fading, rx_antennas: 1, tx_antennas: $elements, tx_correlation: $correlation}
  links: {type: JoinLinks}
  design: {type: CoPhase}
  surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
  gain: {type: EffectiveChannel}
  channel: {type: LinkBudget, power_dbm: $power_dbm + 2 * $hop_gain_db, noise_dbm: $noise_dbm}
  snr_db: {type: ChannelGain}

connections:
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> design -> surface -> gain -> channel -> snr_db
  - links -> gain

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    surface: {elements: $elements, correlation: $correlation}

variants:
  aligned: {label: Aligned phases}
  fixed_phase:
    label: All phases 0
    blocks: {design: {type: FixedPhases}}

sweep:
  elements: [16, 49, 100, 225, 400, 900, 1600]

run: {frames: 5000, batch: 500}

plots:
  snr_db: {y: snr_db}
