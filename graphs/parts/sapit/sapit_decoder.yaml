risflow: 1
title: Gather and decode interleaved words, and return extrinsic LLRs to the streams

params: {code: "conv:994,171,133", words: 1, streams: 1}

inputs: {llr: gather}
outputs: {bits: decoder.bits, extrinsic: spread}

blocks:
  gather: {type: Restream, streams: $words}
  deinterleaver: {type: Deinterleaver}
  decoder: {type: ChannelDecoder, code: $code}
  interleaver: {type: Interleaver}
  spread: {type: Restream, streams: $streams}

connections:
  - gather -> deinterleaver -> decoder
  - decoder.extrinsic -> interleaver
  - interleaver -> spread
