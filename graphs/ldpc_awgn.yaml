risflow: 1
title: LDPC code over AWGN
description: >
  The error rates of an LDPC code with BPSK, counted on the information bits.
  Eb/N0 uses the code's true rate.

params:
  ebn0_db: 2
  code: nr:512,1024           # or regular:N,DV,DC, or the path of a matrix file
  rule: sum_product           # or min_sum
  scale: 0.75                 # of min-sum's messages; 1 is plain min-sum
  offset: 0                   # taken from min-sum's messages
  fixed_point: false          # min-sum in 16 bits
  schedule: flooding          # or layered
  iterations: 20
  early_stop: true
  constellation: bpsk

blocks:
  data: {type: RandomBits}
  encoder: {type: LdpcEncoder, code: $code}
  mapper: {type: Mapper, constellation: $constellation}
  noise: {type: AwgnAtEbN0, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, constellation: $constellation}
  decoder:
    type: LdpcDecoder
    code: $code
    rule: $rule
    scale: $scale
    offset: $offset
    fixed_point: $fixed_point
    schedule: $schedule
    iterations: $iterations
    early_stop: $early_stop
  errors: {type: ErrorRate}

connections:
  - data -> encoder -> mapper -> noise -> demapper -> decoder -> errors.decided
  - data -> noise.bits, errors.sent

sweep:
  ebn0_db: {from: 0, to: 2.5, step: 0.25}

run: {frames: 100000, errors: 100, batch: 256}
