risflow: 1
title: Detect the transmitter by AMP, with the belief about the surface held fixed

params:
  constellation: qpsk
  slots: 2
  steps: 4

inputs:
  observation: step.observation
  other: step.data
  pilots: step.pilots
  prior: denoiser.prior       # optional: a decoder's extrinsic LLRs
outputs: {message: step}

blocks:
  step: {type: TransmitterAmpStep, slots: $slots}
  denoiser: {type: DiscreteDenoiser, alphabet: $constellation}

connections:
  - step -> denoiser

loops:
  amp:
    feedback: [denoiser -> step.sent]
    iterations: $steps
