risflow: 1
extends: mimo_rate
title: Secrecy rate, with an eavesdropper nearer to the transmitter
blocks:
  links:
    type: scenario
    transmitter: {at_m: [0, 0]}
    surface: {at_m: [50, 5], elements: [8, 8]}
    receivers: {at_m: [[50, 0], [45, 0]]}             # the user, and the eavesdropper
    direct: {exponent: 3.5}
    to_surface: &hop {exponent: 2.2, rice_factor_db: 3}
    from_surface: *hop
  lead: {type: Formula, of: "log2((1 + abs2(channel[rx=0])) / (1 + abs2(channel[rx=1])))"}
  secrecy_rate: {type: Formula, of: "max(lead, 0)"}
  design: {type: PhaseAscent, objective: lead}
  rate: null
sweep: {power_dbm: {from: -10, to: 30, step: 5}}
plots: {secrecy: {y: secrecy_rate}}
