risflow: 1
extends: downlink_rate
title: Error rates of a coded multiuser downlink
description: >
  The link of downlink_rate carries one codeword to each user. All have the same rate, so precoder
  and surface serve the weakest user. Each user takes the others' streams for noise.

params:
  power_dbm: 6
  code: nr:256,768            # or any other LDPC or convolutional code
  constellation: qpsk
  weights: null

blocks:
  design: {type: PhaseAscent, objective: min_rate, behind: rzf_precoder, max_steps: 30}
  precoder: {type: RzfPrecoder}
  weighted_rate: null
  sum_rate: null

  # Send.
  data: {type: RandomBits, streams: len($users_at_m)}
  encoder: {type: ChannelEncoder, code: $code}
  interleaver: {type: Interleaver}
  mapper: {type: Mapper, constellation: $constellation}
  precode: {type: Precode}
  air: {type: PassiveReflector}
  noise: {type: Awgn}

  # Receive, each user by itself.
  equaliser: {type: OneTapEqualiser}
  demapper: {type: Demapper, constellation: $constellation}
  deinterleaver: {type: Deinterleaver}
  decoder: {type: ChannelDecoder, code: $code}
  errors: {type: ErrorRate}

connections:
  - data -> encoder -> interleaver -> mapper -> precode -> air -> noise -> equaliser
  - precoder -> precode
  - links -> air
  - surface -> air
  - streams -> equaliser -> demapper -> deinterleaver -> decoder -> errors.decided
  - data -> errors.sent

variants:
  zero_forcing:
    label: Designed for zero forcing
    blocks:
      design: {type: PhaseAscent, objective: min_rate, behind: zf_precoder}
      precoder: {type: ZfPrecoder, powers: equal_sinr}
  active: null
  active_random: null
  per_user:
    label: Joint design, by user
    blocks: {user_errors: {type: UserErrors}}
    connections: [decoder -> user_errors.decided, data -> user_errors.sent]

sweep:
  power_dbm: {from: -4, to: 12, step: 2}

run: {frames: 1000, errors: 200}

plots:
  ber: {y: ber}
  fer: {y: fer}
