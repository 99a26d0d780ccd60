risflow: 1
extends: gsic_power
title: Multiuser MIMO-OFDM uplink with an LMMSE-ESE turbo receiver, at the designed power
description: >
  Each frame draws a channel, designs for it as gsic_power does, and sends one LDPC word from each
  user through the OFDM link. After M. Yue, L. Liu and X. Yuan.

params:
  margin_db: 0                # above the designed power

blocks:
  margin: {gain_db: $margin_db}
  calibrated_dbm: null

  # Send.
  data: {type: RandomBits, streams: $users}
  transmitter:
    type: gsic_transmitter
    constellation: $constellation
    subcarriers: $subcarriers
    prefix: $prefix
  taps: {type: EffectiveTaps}
  air: {type: Convolve}
  noise: {type: Awgn}

  # Receive. The receiver knows the channel and the powers, but not the groups.
  demodulator: {type: OfdmDemodulator, subcarriers: $subcarriers, prefix: $prefix}
  known_channel: {type: FrequencyResponse, subcarriers: $subcarriers, prefix: $prefix}
  ese: {type: LmmseEse}
  demapper: {type: Demapper, constellation: $constellation}
  deinterleaver: {type: Deinterleaver}
  harden: {type: HardenValid}
  interleaver: {type: Interleaver}
  soft_mapper: {type: SoftMapper, constellation: $constellation}
  update: {type: ExtrinsicUpdate}

  errors: {type: ErrorRate, each_iteration: turbo}

connections:
  - data -> encoder -> transmitter -> air -> noise -> demodulator -> ese
  - margin -> transmitter, ese
  - links -> taps -> air, known_channel
  - surface -> taps
  - known_channel -> ese -> demapper -> deinterleaver -> decoder -> errors.decided
  - decoder.posterior -> harden -> interleaver -> soft_mapper -> update
  - decoder.valid -> harden
  - ese -> update
  - data -> errors.sent

loops:
  turbo:
    feedback: [update -> ese]
    iterations: $rounds
    until: decoder.valid

groups:                       # for --swap detector=
  detector:
    type: gsic_detector
    blocks: [ese]
    inputs:
      received: ese.received
      channel: ese.channel
      powers: ese.powers
      prior: ese.prior
      error: ese.error
    outputs: {extrinsic: ese.extrinsic, sinr: ese.sinr}

variants:                     # and those of gsic_power
  groupwise:
    extends: groupwise
    run: {frames: 1600}       # near a BER of 1e-4, one word in 600 is wrong
  state_evolution:
    extends: groupwise
    label: Groupwise, state evolution
    blocks:
      evolution: {type: gsic_evolution, rounds: $rounds}
      errors: null
      prediction: {type: PredictedErrors, each_iteration: evolution.turbo}
    connections:
      - margin -> evolution -> prediction
      - channel -> evolution
      - curves -> evolution, prediction
  unspread:                   # plain OFDM at the same powers, where every detector fits
    label: Groupwise powers, no spreading
    on_request: true
    blocks:
      transmitter.precoder: {spread: false}
      powered: {type: PoweredChannel}
      detector: {type: SoftIcMmse, constellation: $constellation}
      ese: null
      demapper: null
      harden: null
      soft_mapper: null
      update: null
    connections:
      - known_channel -> powered -> detector.channel
      - margin -> powered
      - demodulator -> detector -> deinterleaver
      - decoder.extrinsic -> interleaver
    loops:
      turbo: {feedback: [interleaver -> detector.prior]}

sweep:
  margin_db: [-0.6, -0.3, 0]

run: {frames: 160, errors: 0}       # so that all points of a curve see the same channels

plots:
  ber: {y: ber, x_label: Margin above the designed power (dB)}
  fer: {y: fer, x_label: Margin above the designed power (dB)}
  ber_against_power: {y: ber, x: power_dbm, x_label: Mean transmit power (dBm)}
