risflow: 1
title: A general detector for the surface's bits, with the ports of Gamp

swap_into: frm_detector.general           # where a general detector goes

params:                       # for each detector that has them
  widely_linear: true         # the bits are real
  orthogonal: true            # and their columns are correlated
  denoiser: bpsk              # kept for a swap back to a solver

inputs: {received: model.received, channel: model.channel, prior: [general.prior, beliefs.prior]}
outputs: {posterior: beliefs.posterior, extrinsic: beliefs.extrinsic}

blocks:
  model: {type: CircularNoise}
  general: {type: Amp, constellation: bpsk, widely_linear: $widely_linear, orthogonal: $orthogonal}
  beliefs: {type: SignBeliefs}

connections:
  - model.received -> general.received
  - model.channel -> general
  - general -> beliefs.llr
