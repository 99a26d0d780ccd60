risflow: 1
extends: mimo_rate
title: The power for an SNR of 10 dB, as the user walks towards the surface
params: {distance_m: 50, target_db: 10, power_dbm: 0, noise_dbm: -80}
blocks:
  links:
    type: scenario
    transmitter: {at_m: [0, 0], antennas: 4, plane: yz}
    surface: {at_m: [51, 0], elements: [5, 10]}
    receivers: {at_m: [$distance_m, 2]}
    direct: {exponent: 3.5}
    to_surface: {exponent: 2, rice_factor_db: .inf}
    from_surface: {exponent: 2.8}
  needed_dbm: {type: Formula, of: $target_db - to_db(sum(abs2(channel)))}
sweep: {distance_m: {from: 20, to: 50, step: 2}}
plots: {power: {y: needed_dbm, y_label: Transmit power (dBm)}}
