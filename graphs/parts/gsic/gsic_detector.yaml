risflow: 1
title: A linear detector on each subcarrier, and the inverse of the DFT precoder

swap_into: gsic_detector.filter           # where a general detector goes

params: {noise_power: 1}

inputs:
  received: ese.received
  channel: ese.channel
  powers: ese.powers
  prior: ese.prior
  error: ese.error
outputs: {extrinsic: ese.extrinsic, sinr: ese.sinr}

blocks:
  filter: {type: SoftIcMmse}
  ese: {type: LmmseEse, detector: filter, noise_power: $noise_power}
