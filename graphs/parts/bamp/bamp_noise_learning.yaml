risflow: 1
extends: bamp_two_layers
title: BAMP that learns the noise power

inputs:
  received: [noise.received, monitor.received]

blocks:
  noise: {type: NoiseLearner, report: {noise_power: learned_noise_power}}

connections:
  - layer2.product -> noise.predicted
  - noise.message -> layer2.observed
