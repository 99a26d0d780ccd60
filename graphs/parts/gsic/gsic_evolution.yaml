risflow: 1
title: State evolution of the LMMSE-ESE and the decoders

params: {rounds: 1}

inputs: {powers: ese.powers, channel: ese.channel, curves: decoder.curves}
outputs: {sinr: ese, variance: decoder}

blocks:
  ese: {type: EseTransfer}
  decoder: {type: DecoderTransfer}

connections:
  - ese -> decoder

loops:
  turbo:
    feedback: [decoder -> ese]
    iterations: $rounds
