risflow: 1
title: Two-user NOMA, with the weak user behind a surface
params: {snr_db: 0, elements: 16, a: 0.8, rate: 1}    # a is the weak user's share of the power
blocks:
  links:
    type: scenario
    power_dbm: $snr_db
    surface: {elements: $elements}
    to_surface: {gain_db: -20}
    others: {strong: {direct: {gain_db: 20}, surface: null}}
  design: CoPhase
  channel: EffectiveChannel
  snr: {type: Formula, of: "abs2([channel, links.to_strong])"}
  first_rate: {type: Formula, of: log2(1 + $a * snr / ((1 - $a) * snr + 1))}
  weak_user: {type: Formula, of: "first_rate[0] < $rate"}
  strong_user: {type: Formula, of: "min(first_rate[1], log2(1 + (1 - $a) * snr[1])) < $rate"}
connections: [links -> design -> channel, links -> channel]
sweep: {snr_db: {from: -4, to: 8, step: 1}}
run: {frames: 100000, batch: 5000, errors: 0}
plots: {outage: {y: [weak_user, strong_user], together: true, y_label: Outage probability}}
