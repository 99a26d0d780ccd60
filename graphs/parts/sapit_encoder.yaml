risflow: 1
title: Encode one word for each stream, and interleave it

params: {code: "conv:994,171,133"}

inputs: {bits: encoder}
outputs: {codeword: interleaver}

blocks:
  encoder: {type: ChannelEncoder, code: $code}
  interleaver: {type: Interleaver}

connections:
  - encoder -> interleaver
