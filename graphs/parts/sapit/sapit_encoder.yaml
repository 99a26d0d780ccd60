risflow: 1
title: Encode and interleave words, and spread them over the streams

params: {code: "conv:994,171,133", streams: 1}

inputs: {bits: encoder}
outputs: {codeword: spread}

blocks:
  encoder: {type: ChannelEncoder, code: $code}
  interleaver: {type: Interleaver}
  spread: {type: Restream, streams: $streams}

connections:
  - encoder -> interleaver -> spread
