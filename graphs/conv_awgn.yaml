risflow: 1
title: Convolutional code over AWGN
description: >
  The error rates of a terminated convolutional code with BPSK, counted on the information bits.
  Eb/N0 pays for the tail.

params:
  ebn0_db: 3
  generators: [171, 133]      # octal; the top bit multiplies the current input
  length: 1000                # information bits in a word
  feedback: null              # a polynomial makes the code recursive
  puncture: null              # a row per generator, such as 101/110
  max_log: false              # for BCJR
  constellation: bpsk
  code: {length: $length, generators: $generators, feedback: $feedback, puncture: $puncture}

blocks:
  data: {type: RandomBits}
  encoder: {type: ConvolutionalEncoder, code: $code}
  mapper: {type: Mapper, constellation: $constellation}
  noise: {type: AwgnAtEbN0, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, constellation: $constellation}
  decoder: {type: BcjrDecoder, code: $code, max_log: $max_log}
  errors: {type: ErrorRate}

connections:
  - data -> encoder -> mapper -> noise -> demapper -> decoder -> errors.decided
  - data -> noise.bits, errors.sent

variants:
  bcjr: {label: BCJR}
  viterbi:
    label: Viterbi
    blocks: {decoder: {type: ViterbiDecoder}}

sweep:
  ebn0_db: {from: 0, to: 5, step: 0.5}

run: {frames: 20000, errors: 100, batch: 64}
