risflow: 1
title: Two users on four antennas
params: {snr_db: 0, users: 2, passes: 3, code: "regular:512,3,6"}
blocks:
  data:     {type: RandomBits, streams: $users}
  encoder:  {type: LdpcEncoder, code: $code}
  mapper:   {type: Mapper, constellation: qpsk}
  fading:   {type: Fading, rx_antennas: 4, tx_antennas: $users}
  channel:  {type: Propagate}
  noise:    {type: Awgn, noise_power: from_db(-$snr_db)}
  detector: {type: SoftIcMmse, constellation: qpsk, noise_power: from_db(-$snr_db)}
  decoder:  {type: LdpcDecoder, code: $code, iterations: 10}
  errors:   {type: ErrorRate, each_iteration: turbo}
connections:
  - data -> encoder -> mapper -> channel -> noise -> detector
  - fading -> channel, detector
  - detector.extrinsic -> decoder.llr
  - decoder.bits -> errors.decided
  - data -> errors.sent
loops:
  turbo:
    feedback: [decoder.extrinsic -> detector.prior]
    iterations: $passes
    until: decoder.valid
variants:
  soft_ic: {}
  zero_forcing: {blocks: {detector: {type: ZeroForcing}}}
sweep: {snr_db: {from: -4, to: -2, step: 2}}
run: {frames: 2000, errors: 100}
