risflow: 1
extends: sapit_tmp_tx
title: Detect the surface by AMP, with the belief about the transmitter held fixed

params: {constellation: bpsk}

inputs:
  observation: step.observation
  other: step.sent
  pilots: step.pilots
  prior: denoiser.prior

blocks:
  step: {type: SurfaceAmpStep}

loops:
  amp:
    feedback: [denoiser -> step.data]
