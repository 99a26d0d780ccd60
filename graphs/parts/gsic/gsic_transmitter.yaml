risflow: 1
title: From codewords to DFT-precoded OFDM symbols

params: {constellation: qpsk, subcarriers: 2112, prefix: 7}

inputs: {codeword: interleaver, powers: precoder.powers}
outputs: {samples: modulator}

blocks:
  interleaver: {type: Interleaver}
  mapper: {type: Mapper, constellation: $constellation}
  precoder: {type: DftPrecoder, subcarriers: $subcarriers}
  modulator: {type: OfdmModulator, subcarriers: $subcarriers, prefix: $prefix}

connections:
  - interleaver -> mapper -> precoder -> modulator
