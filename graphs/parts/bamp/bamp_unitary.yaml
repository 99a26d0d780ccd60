risflow: 1
extends: bamp_two_layers
title: BUTAMP, which is BAMP with Q from a unitary transformation of U

params:
  damping: 0.5
  iterations: 40
  antennas: null              # the rank to which U is cut, if any
  steps: 15

inputs:
  received: [layer2.observed, monitor.received, utamp.received]
  known_q: [q.known, utamp.previous]

blocks:
  utamp:
    type: Utamp
    denoiser: bernoulli_gaussian:${density}
    rank: $antennas
    iterations: $steps
    noise_power: $noise_power

connections:
  - u -> utamp.right
  - utamp -> q.message
  - q -> layer2.left

loops:
  passing:
    feedback:
      - x -> layer1.right
      - hb -> layer1.left
      - q -> utamp.previous
      - layer2.right -> u.message
      - layer1.residual -> layer1.residual
      - layer2.residual -> layer2.residual
