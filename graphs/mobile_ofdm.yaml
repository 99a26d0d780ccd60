risflow: 1
title: OFDM uplink from a moving user, with a surface that is learnt from pilots
description: >
  A user on a TDL or CDL channel of 3GPP TR 38.901 first sends pilots while the surface steps
  through patterns. The surface is designed from them. Some time later the user sends LDPC words,
  whose channel the receiver estimates from the pilots among the data.

params:
  snr_db: 0                   # of the direct link, for each user, antenna and subcarrier
  profile: TDL-C              # of both links from the user: TDL-A to E, or CDL-A to E
  delay_spread_ns: 100
  speed_kmh: 30
  elements: 64
  groups: min(8, $elements)   # of elements that share a phase
  element_gain_db: -20        # of the way through one element, over the direct link
  users: 1
  antennas: 2
  carrier_hz: 3.5e+9

  # The frame.
  subcarriers: 48
  spacing_khz: 30
  delay_symbols: 14           # between the training and the data, to design and set the surface
  symbols: 28
  pilot_symbols: [2, 11, 16, 25]      # null is all
  pilot_spacing: 1                    # in subcarriers
  constellation: qam16
  code_rate: 0.5

  # An ideal surface.
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

  # What follows from these: each user's words fill the grid.
  training_symbols: $groups + 1       # that the rate counts
  pilots: ceil($subcarriers / $pilot_spacing) * (len($pilot_symbols) if $pilot_symbols else $symbols)
  grid_bits: ($subcarriers * $symbols - $pilots) * bits_per_symbol($constellation)
  words: 2 ** ceil(log2(max(1, $code_rate * $grid_bits / 8448)))    # the longest NR word has 8448
  word_bits: $grid_bits // $words
  data_bits: round($code_rate * $word_bits)
  code: nr:${data_bits},${word_bits}

blocks:
  # Draw the channels, learn them, and set the surface.
  links:
    type: mobile_links
    profile: $profile
    delay_spread_ns: $delay_spread_ns
    speed_kmh: $speed_kmh
    carrier_hz: $carrier_hz
    users: $users
    antennas: $antennas
    elements: $elements
    element_gain_db: $element_gain_db
  csi:
    type: pattern_training
    snr_db: $snr_db
    users: $users
    elements: $elements
    groups: $groups
    subcarriers: $subcarriers
    spacing_khz: $spacing_khz
    delay_symbols: $delay_symbols
    delay_spread_ns: $delay_spread_ns
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude
  design: {type: PhaseAscent, tolerance: 0.001}
  elements: {type: ExpandGroups, elements: $elements}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude
  response: {type: GridResponse, grid: grid}
  channel: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}

  # Send.
  data: {type: RandomBits, streams: $users * $words}
  encoder: {type: LdpcEncoder, code: $code}
  join: {type: Restream, streams: $users}
  interleaver: {type: Interleaver}
  mapper: {type: Mapper, constellation: $constellation}
  grid:
    type: ResourceGrid
    streams: $users
    subcarriers: $subcarriers
    spacing_khz: $spacing_khz
    symbols: $symbols
    pilot_symbols: $pilot_symbols
    pilot_spacing: $pilot_spacing
  air: {type: Propagate}
  noise: {type: Awgn}

  # Receive. The estimator is told the direct link's statistics, but no channel.
  estimator:
    type: LmmseEstimator
    grid: grid
    profile: $profile
    delay_spread_ns: $delay_spread_ns
    speed_kmh: $speed_kmh
    carrier_hz: $carrier_hz
  payload: {type: GridData, grid: grid}
  detector: {type: SoftIcMmse, constellation: $constellation}
  deinterleaver: {type: Deinterleaver}
  split: {type: Restream, streams: $users * $words}
  decoder: {type: LdpcDecoder, code: $code, iterations: 20}

  # Measure.
  errors: {type: ErrorRate}
  nmse_db: {type: NormalisedError}
  rate: {type: NetRate, uses: $subcarriers * ($training_symbols + $symbols)}

connections:
  - links.direct -> csi.direct, response.direct
  - links.to_surface -> csi.to_surface, response.to_surface
  - links.from_surface -> csi.from_surface, response.from_surface
  - csi -> design -> elements -> surface -> response -> channel -> air
  - data -> encoder -> join -> interleaver -> mapper -> grid -> air -> noise -> estimator, payload
  - estimator.channel -> payload.channel, nmse_db.estimate
  - estimator.error -> payload.error
  - payload -> detector -> deinterleaver -> split -> decoder -> errors.decided
  - payload.channel -> detector.channel
  - payload.error -> detector.error
  - data -> errors.sent
  - channel -> nmse_db.truth
  - detector -> rate.llr
  - interleaver -> rate.sent

subgraphs:
  perfect_training:
    extends: pattern_training
    connections: [channel -> cascade.channel]

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    transmitter: {at_m: [100, 0], radius_m: 20, count: $users, speed_kmh: $speed_kmh}
    surface: {at_m: [100, 30], elements: "[8, $elements / 8] if $elements % 8 == 0 else $elements"}
    receivers: {at_m: [0, 0], antennas: $antennas, facing: [1, 0]}
    direct: {profile: $profile, delay_spread_ns: $delay_spread_ns}
    to_surface: {profile: $profile, delay_spread_ns: $delay_spread_ns}
    from_surface: {profile: TDL-D, delay_spread_ns: 10, gain_db: $element_gain_db}

variants:
  perfect_csi:                # told each channel that the others estimate, so the design still ages
    label: Perfect CSI
    blocks: {csi: {type: perfect_training}, nmse_db: null}
    disconnect: [payload.error]
    connections: [channel -> payload.channel]
  ls:
    label: Least squares
    blocks: {estimator: {type: LsEstimator}, csi.estimator: {type: LsEstimator}}
  lmmse:
    label: LMMSE
  random_phase:
    label: LMMSE, random phases
    params: {training_symbols: 0}
    blocks: {design: {type: RandomPhases, elements: $elements}}
    disconnect: [csi -> design]
  no_ris:
    label: LMMSE, no RIS
    params: {training_symbols: 0}
    disconnect: [response.to_surface, response.from_surface, surface -> response]

  # These run only if --variant names them.
  lmmse_turbo:
    label: LMMSE with soft symbols
    blocks:
      rejoin: {type: Restream, streams: $users}
      prior: {type: Interleaver}
      soft_mapper: {type: SoftMapper, constellation: $constellation}
      errors: {each_iteration: turbo}
      nmse_db: {each_iteration: turbo}
      rate: null              # with feedback, the LLRs no longer prove a rate
    connections: [decoder.extrinsic -> rejoin -> prior -> soft_mapper]
    loops:
      turbo:
        feedback: [soft_mapper -> estimator.symbols, prior -> detector.prior]
        iterations: 3
        until: decoder.valid
  known_hops:                 # The place for any kind of surface, since the design is told each hop.
    label: LMMSE, surface set from the true links
    on_request: true
    params: {training_symbols: 0}
    blocks:
      csi: null
      elements: null
      snapshot: {type: LinkSnapshot, grid: grid, start_symbol: -$delay_symbols}
      known: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}
    disconnect: [response.direct, response.to_surface, response.from_surface]
    connections:
      - links.links -> snapshot -> known -> design -> surface
      - links.links -> response.links
  no_ris_ls: {extends: [ls, no_ris], label: "Least squares, no RIS"}
  no_ris_perfect_csi: {extends: [perfect_csi, no_ris], label: "Perfect CSI, no RIS"}

sweep:
  snr_db: {from: -6, to: 12, step: 3}

run:
  frames: 320
  errors: 0
  target: 0.01
  variants: [perfect_csi, ls, lmmse, random_phase, no_ris]

plots:
  fer: {y: fer}
  rate: {y: rate, y_label: Net rate (bit per subcarrier and symbol)}
  nmse_db: {y: nmse_db}
