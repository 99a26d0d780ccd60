risflow: 1
title: Learn moving links in OFDM, from one pilot symbol under each pattern of a grouped surface

params:
  snr_db: 0                   # for a link of gain 1
  users: 1
  elements: 64
  groups: 8
  subcarriers: 48
  spacing_khz: 30
  delay_symbols: 0            # from the last pilot to time 0
  delay_spread_ns: 100        # that the estimator assumes
  phase_bits: 0
  phase_noise_deg: 0
  min_amplitude: 1

inputs:
  direct: response.direct
  to_surface: response.to_surface
  from_surface: response.from_surface
outputs: {links: cascade}

blocks:
  # The receiver knows how the surface rounds and loses, but not its phase noise.
  patterns: {type: SurfacePatterns, groups: $groups, binary: $phase_bits == 1}
  expected: {type: SurfaceImpairments, phase_bits: $phase_bits, min_amplitude: $min_amplitude}
  elements: {type: ExpandGroups, elements: $elements}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude

  grid:
    type: ResourceGrid
    streams: $users
    subcarriers: $subcarriers
    spacing_khz: $spacing_khz
    symbols: $groups + 1
    pilot_symbols: null
  response: {type: GridResponse, grid: grid, start_symbol: -$delay_symbols - $groups - 1}
  channel: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}
  air: {type: Propagate}
  noise: {type: Awgn}

  estimator: {type: LmmseEstimator, grid: grid, delay_spread_ns: $delay_spread_ns, speed_kmh: null}
  cascade: {type: PatternLinks}

connections:
  - patterns -> elements -> surface -> response -> channel -> air
  - grid -> air -> noise -> estimator -> cascade
  - patterns -> expected -> cascade
