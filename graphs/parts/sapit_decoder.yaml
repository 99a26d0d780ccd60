risflow: 1
title: Decode interleaved words, and return extrinsic LLRs in the order in which they came

params: {code: "conv:994,171,133"}

inputs: {llr: deinterleaver}
outputs: {bits: decoder.bits, extrinsic: interleaver}

blocks:
  deinterleaver: {type: Deinterleaver}
  decoder: {type: ChannelDecoder, code: $code}
  interleaver: {type: Interleaver}

connections:
  - deinterleaver -> decoder
  - decoder.extrinsic -> interleaver
