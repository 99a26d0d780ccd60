risflow: 1
title: Capacity of a MIMO link through a surface
description: >
  Eight antennas send to four, 500 m away, by water-filling. A surface stands near the transmitter.
  After N. S. Perović, L.-N. Tran, M. Di Renzo and M. F. Flanagan, IEEE Trans. Wireless Commun.
  20(6), 2021.

params:
  power_dbm: 30               # for all antennas together
  elements: 225
  direct_link: true
  tx_antennas: 8
  rx_antennas: 4
  noise_dbm: -90
  phase_bits: 0               # to which the phases are rounded; 0 is any phase

blocks:
  links:
    type: mimo_links
    power_dbm: $power_dbm
    noise_dbm: $noise_dbm
    elements: $elements
    tx_antennas: $tx_antennas
    rx_antennas: $rx_antennas
    direct_link: $direct_link

  design: {type: capacity_design, water_filling: true}
  surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
  channel: {type: EffectiveChannel}
  precoder: {type: WaterFilling}
  streams: {type: PrecodedChannel}
  rate: {type: Capacity}

connections:
  - links -> design -> surface -> channel -> precoder -> streams -> rate
  - links -> channel -> streams

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    carrier_hz: 1998616387    # a wavelength of 0.15 m
    transmitter: {at_m: [0, 20], antennas: $tx_antennas, plane: yz}
    surface:
      at_m: [40, 0]
      elements: "[sqrt($elements), sqrt($elements)] if sqrt($elements) % 1 == 0 else $elements"
    receivers: {at_m: [500, 100], antennas: $rx_antennas, plane: yz}
    direct: {gain_db: -119.596, rice_factor_db: 0, near_field: true, blockage: 0 if $direct_link else 1}
    to_surface: {gain_db: -78.531, rice_factor_db: 0, near_field: true}
    from_surface: {gain_db: -78.531, rice_factor_db: 0, near_field: true}

variants:
  joint: {label: Designed surface}
  random_phase:
    label: Random phases
    blocks: {design: {type: RandomPhases}}
  no_ris:
    label: No RIS
    blocks: {design: {type: NoSurface}}

sweep:
  power_dbm: {from: 10, to: 40, step: 5}

run:
  frames: 500
  batch: "max(1, min(100, 2**18 // ($elements * ($tx_antennas + $rx_antennas))))"

plots:
  rate: {y: rate}
