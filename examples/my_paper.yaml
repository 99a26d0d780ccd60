risflow: 1
extends: mimo_rate
title: The power that a user needs for an SNR of 10 dB
params: {distance_m: 50, power_dbm: 0, noise_dbm: -80}
blocks:
  links: {type: scenario, transmitter: {at_m: [0, 0], antennas: 4}, receivers: {at_m: [$distance_m, 2]},
          surface: {at_m: [51, 0], elements: 50}, direct: {exponent: 3.5},
          to_surface: {exponent: 2, rice_factor_db: .inf}, from_surface: {exponent: 2.8}}
  needed_dbm: {type: Formula, of: 10 - to_db(sum(abs2(channel)))}
sweep: {distance_m: {from: 20, to: 50, step: 5}}
