risflow: 1
extends: bamp
title: BAMP's estimates set the surface and serve a coded link

params:
  users: 160
  elements: 64
  antennas: 48
  slots: 96
  pilots: 48
  known_rows: 56
  density: 0.2
  pilot_symbols: dft
  iterations: 60
  streams: 4                  # the link uses so many antennas,
  listeners: 16               # and so many of the users whose channels were unknown
  link_snr_db: -4             # snr_db is that of the training
  link_noise: $elements * $streams / from_db($link_snr_db)
  code: regular:512,3,6

blocks:
  first_belief: {type: Submatrix, rows: $elements, columns: $streams}
  first_truth: {type: Submatrix, rows: $elements, columns: $streams}
  second_belief: {type: Submatrix, first_row: $known_rows, rows: $listeners, columns: $elements}
  second_truth: {type: Submatrix, first_row: $known_rows, rows: $listeners, columns: $elements}

  # Set the surface from the means of the two beliefs.
  first_known: {type: ChannelEstimate}
  second_known: {type: ChannelEstimate}
  known: {type: JoinLinks}
  budget: {type: LinkBudget, power_dbm: 0, noise_dbm: to_db($link_noise)}
  design: {type: PhaseAscent, objective: mse, tolerance: 1e-4}

  # Send one word in each stream through the true links.
  bits: {type: RandomBits, streams: $streams}
  encoder: {type: LdpcEncoder, code: $code}
  mapper: {type: Mapper}
  true_links: {type: JoinLinks}
  air: {type: PassiveReflector}
  link_noise: {type: Awgn, noise_power: $link_noise}

  # The detector gets the belief about the whole channel: its mean and its variance.
  turned: {type: PhaseShift}
  product: {type: BilinearForward}
  estimate: {type: ChannelEstimate}
  detector: {type: SoftIcMmse, noise_power: $link_noise}
  decoder: {type: LdpcDecoder, code: $code}
  errors: {type: ErrorRate}

connections:
  - receiver.hb -> first_belief -> first_known -> known.to_surface
  - hr -> second_belief -> second_known -> known.from_surface
  - known -> budget -> design -> air, turned
  - channels.hb -> first_truth -> true_links.to_surface
  - channels.hr -> second_truth -> true_links.from_surface
  - true_links -> air
  - bits -> encoder -> mapper -> air -> link_noise -> detector -> decoder -> errors.decided
  - bits -> errors.sent
  - second_belief -> turned -> product.left
  - first_belief -> product.right
  - product -> estimate -> detector.channel
  - estimate.error -> detector.error

loops:
  turbo: {feedback: [decoder.extrinsic -> detector.prior], iterations: 3, until: decoder.valid}

variants:
  designed: {label: Designed from the estimates}
  random: {label: Random phases, blocks: {design: RandomPhases}}
  true_channel:
    label: True channel (oracle)
    blocks: {exact: EffectiveChannel}
    disconnect: [detector.error]
    connections: ["true_links -> budget, exact", design -> exact -> detector.channel]

sweep: {snr_db: [2, 5, 8, 11, 14]}
run: {frames: 160, variants: [designed, random, true_channel]}
plots: {ber: {y: ber, x_label: SNR of the training (dB)}}
