risflow: 1
extends: mimo_rate
title: Where to place the surface, in a street at 3.5 GHz
params: {place_m: 50, power_dbm: 20}
blocks:
  links:
    type: scenario
    carrier_hz: 3.5e9
    transmitter: {at_m: [0, 0, 10], antennas: 4, plane: yz}
    surface: {at_m: [$place_m, 12, 6], elements: [16, 16]}
    receivers: {at_m: [150, 0, 1.5]}
    direct: {loss: umi, sight: false, blockage: 0.5}
    to_surface: &hop {loss: umi, sight: true, rice_factor_db: 9}
    from_surface: *hop
sweep: {place_m: {from: 0, to: 150, step: 15}}
plots: {rate: {y: rate, x_label: The surface's distance along the street (m)}}
