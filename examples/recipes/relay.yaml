risflow: 1
params: {distance_m: 80, rate: 4, a: abs2(links.to_relay), b: abs2(links.from_relay)}
blocks:
  links:
    type: scenario
    noise_dbm: -94
    transmitter: {at_m: [0, 0], gain_dbi: 5}
    surface: {at_m: [80, 0], elements: 100, gain_dbi: 5}
    receivers: {at_m: [$distance_m, 10]}
    direct: {loss_at_1m_db: 35.105, exponent: 3.67, rice_factor_db: .inf}
    to_surface: &hop {loss_at_1m_db: 37.542, exponent: 2.2, rice_factor_db: .inf}
    from_surface: *hop
    others: {relay: {at_m: [80, 0], gain_dbi: 5, direct: *hop, surface: null}}
  gain: {type: Formula, of: (abs(links.direct) + sum(abs(links.to_surface * links.from_surface)))^2}
  direct: {type: Formula, of: to_db((2^$rate - 1) / abs2(links.direct))}
  surface: {type: Formula, of: to_db((2^$rate - 1) / gain)}
  relay: {type: Formula, of: to_db((4^$rate - 1) * ($a + $b - abs2(links.direct)) / (2 * $a * $b))}
sweep: {distance_m: {from: 40, to: 100, step: 2}}
plots: {power: {y: [direct, surface, relay], together: true, y_label: Transmit power (dBm)}}
