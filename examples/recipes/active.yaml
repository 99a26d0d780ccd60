risflow: 1
params: {total_power_dbm: 20, share: 0, surface_power: $share * from_db($total_power_dbm + 90)}
blocks:
  links:
    type: scenario
    power_dbm: $total_power_dbm + to_db(1 - $share)
    noise_dbm: -90
    transmitter: {at_m: [0, 0]}
    surface: {at_m: [20, 5], elements: [16, 16]}
    receivers: {at_m: [25, 0]}
    to_surface: &hop {exponent: 2.2, rice_factor_db: 10}
    from_surface: *hop
  design: PhaseAscent
  channel: EffectiveChannel
  noise: {type: NoiseCovariance, noise_power: 1 if $share else 0}
  rate: Capacity
connections: [links -> design -> channel -> rate, links -> channel,
              design -> noise -> rate, links -> noise]
variants: {passive: {}, active: {params: {share: 0.5}, blocks: {design: {power: $surface_power}}}}
sweep: {total_power_dbm: {from: -40, to: 20, step: 10}}
