risflow: 1
title: BAMP, which finds Q, Hb and X in Y = Q Hb X + noise by two bilinear layers

params:
  noise_power: 1
  density: 0.1
  damping: 0.3
  iterations: 300
  tolerance: 3e-5
  restarts: 2                 # how often the loop around this one may halve the pace

inputs:
  received: [layer2.observed, monitor.received]
  known_x: [x.known, layer1.right]
  known_q: [q.known, layer2.left]
  known_hb: [hb.known, layer1.left]
  pace: [layer1.pace, layer2.pace, monitor.pace]
outputs: {x: x, hb: hb, q: q, diverged: monitor.diverged, stable: monitor.stable}

blocks:
  layer1: {type: bamp_layer, damping: $damping}                             # U = Hb X
  u: {type: CombineBeliefs}
  layer2: {type: bamp_layer, damping: $damping, noise_power: $noise_power}  # Y = Q U + noise
  x: {type: GaussianDenoiser}
  hb: {type: BernoulliGaussianDenoiser, density: $density}
  q: {type: BernoulliGaussianDenoiser, density: $density}
  converged: {type: Converged, tolerance: $tolerance}
  monitor: {type: DivergenceMonitor, iterations: $iterations}

connections:
  # Forward.
  - layer1.product -> u.prior
  - u -> layer2.right
  # Backward.
  - layer2.left -> q.message
  - layer2.right -> layer1.observed
  - layer1.left -> hb.message
  - layer1.right -> x.message
  # Stop.
  - layer1.product -> converged -> monitor
  - layer2.product -> monitor.predicted

loops:
  passing:
    feedback:
      - x -> layer1.right
      - hb -> layer1.left
      - q -> layer2.left
      - layer2.right -> u.message
      - layer1.residual -> layer1.residual
      - layer2.residual -> layer2.residual
    iterations: $iterations * 2**$restarts
    until: monitor.done
