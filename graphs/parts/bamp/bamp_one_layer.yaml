risflow: 1
title: BiG-AMP, which splits Y = Q U + noise for known X, and then Hb from U by least squares

params:
  antennas: 100               # the power of an entry of U
  noise_power: 1
  density: 0.1
  damping: 0.3
  iterations: 300
  tolerance: 3e-5
  restarts: 2

inputs:
  received: [layer.observed, monitor.received]
  known_x: hb.right
  known_q: [q.known, layer.left]
  pace: [layer.pace, monitor.pace]
outputs: {hb: hb, q: q, diverged: monitor.diverged, stable: monitor.stable}

blocks:
  layer: {type: bamp_layer, damping: $damping, noise_power: $noise_power}
  q: {type: BernoulliGaussianDenoiser, density: $density}
  u: {type: GaussianDenoiser, variance: $antennas}
  converged: {type: Converged, tolerance: $tolerance}
  monitor: {type: DivergenceMonitor, iterations: $iterations}
  hb: {type: LeastSquaresFactor}

connections:
  - layer.product -> monitor.predicted
  - layer.left -> q.message
  - u -> layer.right
  - u -> converged, hb.received
  - converged -> monitor

loops:
  passing:
    feedback:
      - q -> layer.left
      - layer.right -> u.message   # flat at first, so U starts from its prior
      - layer.residual -> layer.residual
    iterations: $iterations * 2**$restarts
    until: monitor.done
