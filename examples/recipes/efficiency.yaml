risflow: 1
extends: mimo_rate
title: Energy efficiency against the size of the surface
params: {power_dbm: 20, element_mw: 5, watts: 2 * from_db($power_dbm - 30) + 1}
blocks:
  links:
    type: scenario
    transmitter: {at_m: [0, 0], antennas: 4, plane: yz}
    surface: {at_m: [100, 10], elements: $elements}
    receivers: {at_m: [100, 0], radius_m: 5}
    direct: {exponent: 4.2}
    to_surface: &hop {exponent: 2.2, rice_factor_db: 10}
    from_surface: *hop
  efficiency: {type: Formula, of: E(rate) / ($watts + $elements * $element_mw / 1000)}
sweep: {elements: [4, 8, 16, 32, 64, 128, 256, 512], element_mw: [1, 5]}
run: {variants: joint}
plots: {efficiency: {y: efficiency, y_label: Energy efficiency (bit/J/Hz)}}
