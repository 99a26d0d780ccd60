risflow: 1
title: Uplink with a passive RIS and iterative detection and decoding
description: >
  Single-antenna users send LDPC words to an access point, directly and through a passive surface.
  The surface is designed first; then a soft-IC MMSE detector and the decoders take turns.
  After R. C. G. Porto and R. C. de Lamare, scenario 1.

params:
  power_dbm: 5                # for each user
  code: regular:512,3,6       # or the path of a matrix file
  constellation: qpsk
  users: 12
  antennas: 32
  elements: 64
  passes: 3                   # of detector and decoder
  noise_dbm: -100
  surface_at_m: [400, 10]

  # The settings behind the authors' curves.  The paper prints:
  direct_exponent: 2.8        #   2.87
  element_gain_db: 6.02       #   0
  power_share: 0.5            #   the same, "normalized by the code rate"
  design_iterations: 10       #   5, but only in its example of complexity

  # An ideal surface.
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

blocks:
  # Draw the channels, learn them, and set the surface.
  links:
    type: idd_links
    power_dbm: $power_dbm + to_db($power_share)
    noise_dbm: $noise_dbm
    users: $users
    antennas: $antennas
    elements: $elements
    surface_at_m: $surface_at_m
    direct_exponent: $direct_exponent
    element_gain_db: $element_gain_db
  csi: {type: PerfectCsi}
  design: {type: mmse_design, iterations: $design_iterations}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude

  # Send one word from each user.
  data: {type: RandomBits, streams: $users}
  encoder: {type: LdpcEncoder, code: $code}
  mapper: {type: Mapper, constellation: $constellation}
  air: {type: PassiveReflector}
  noise: {type: Awgn}

  # Receive.
  known_channel: {type: EffectiveChannel}
  detector: {type: SoftIcMmse, constellation: $constellation}
  decoder: {type: LdpcDecoder, code: $code, iterations: 10, early_stop: false}

  # Measure after each pass.
  errors: {type: ErrorRate, each_iteration: turbo}
  sum_rate: {type: SumRate, each_iteration: turbo, optional: true}

connections:
  - links -> csi -> design -> surface -> air, known_channel
  - links -> air
  - data -> encoder -> mapper -> air -> noise -> detector -> decoder -> errors.decided
  - csi -> known_channel -> detector
  - data -> errors.sent
  - detector.sinr -> sum_rate

loops:
  turbo:
    feedback: [decoder.extrinsic -> detector.prior]
    iterations: $passes

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    transmitter: {at_m: [400, 0], radius_m: 5, count: $users}
    surface: {at_m: $surface_at_m, elements: $elements}
    receivers: {at_m: [0, 0], antennas: $antennas}
    direct: {loss_at_1m_db: 41.2, exponent: $direct_exponent}
    to_surface: {loss_at_1m_db: 37.3, exponent: 2.2, gain_db: $element_gain_db}
    from_surface: {loss_at_1m_db: 37.3, exponent: 2.2, gain_db: $element_gain_db}

variants:
  no_ris:
    label: No RIS
    blocks: {design: {type: NoSurface}}
  passive:
    label: Passive RIS
  passive_monotone:           # each step lowers the error, which the paper's need not
    label: Passive RIS, monotone design
    blocks: {design: {type: mmse_design, iterations: $design_iterations, step: ElementSweep}}
  passive_estimated:
    label: Passive RIS, estimated CSI
    blocks: {csi: {type: dft_estimation}}
  uncoded_passive:            # the paper's "linear MMSE"
    label: Uncoded, passive RIS
    params: {power_share: 1}
    blocks:
      data: {length: 512 - 512 % bits_per_symbol($constellation)}
      encoder: null
      decoder: {type: HardDecision}
    connections: [data -> mapper]
    loops: {turbo: null}
  uncoded_no_ris:
    label: Uncoded, no RIS
    extends: [uncoded_passive, no_ris]
  passive_ascent:             # for the same error, but it does not stall at a high SNR
    label: Passive RIS, ascent
    blocks: {design: {type: PhaseAscent, objective: mse}}

sweep:
  power_dbm: {from: 2, to: 8, step: 1}

run: {frames: 320, errors: 200}

plots:
  ber: {y: ber}
  passes:
    y: ber
    iterations: [1, $passes]
    variants: [no_ris, passive]
  sum_rate:                   # not for estimated CSI, where the detector overrates itself
    y: sum_rate
    iterations: [1, $passes]
    variants: [no_ris, passive, passive_monotone]
