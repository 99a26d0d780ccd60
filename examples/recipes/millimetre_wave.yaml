risflow: 1
extends: mimo_rate
title: A link at 28 GHz through a surface with few phase bits
blocks:
  links:
    type: scenario
    carrier_hz: 28e9
    transmitter: {at_m: [0, 0], antennas: [4, 4], plane: yz}
    surface: {at_m: [20, 10], elements: [16, 16]}
    receivers: {at_m: [25, 0], antennas: 4}
    to_surface: &hop {loss: free_space, paths: 3, rays: 10, spread_deg: 5, rice_factor_db: 7}
    from_surface: *hop
variants:
  one_bit: {label: 1 bit, params: {phase_bits: 1}}
  two_bits: {label: 2 bits, params: {phase_bits: 2}}
run: {variants: [joint, two_bits, one_bit, random_phase], frames: 200}
