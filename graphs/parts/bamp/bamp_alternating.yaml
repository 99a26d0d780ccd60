risflow: 1
title: An undamped alternation that solves for Hb, Q and X in turn

params:
  noise_power: 1
  density: 0.1
  iterations: 10
  tolerance: 3e-5
  steps: 20                   # of each UTAMP

inputs:
  received: [compress.received, x.received, monitor.received]
  known_x: [compress.signal, x.known]
  known_q: [hb.left, utamp.previous, q.known]
  pace: monitor.pace
outputs: {x: x, hb: hb, q: q, diverged: monitor.diverged, stable: monitor.stable}

blocks:
  compress: {type: CompressSlots}
  hb:
    type: TwoSidedUtamp
    denoiser: bernoulli_gaussian:${density}
    iterations: $steps
    noise_power: $noise_power
  utamp:
    type: Utamp
    denoiser: bernoulli_gaussian:${density}
    iterations: $steps
    noise_power: $noise_power
  q: {type: BernoulliGaussianDenoiser, density: $density}
  x: {type: CascadeLmmse, noise_power: $noise_power}
  converged: {type: Converged, tolerance: $tolerance}
  monitor: {type: DivergenceMonitor, iterations: $iterations}

connections:
  - compress.received -> hb.received, utamp.received
  - compress.signal -> hb.signal
  - hb.product -> utamp.right
  - utamp -> q -> x.left
  - hb -> x.middle
  - x.predicted -> monitor.predicted, converged
  - converged -> monitor

loops:
  passing:
    feedback:
      - x -> compress.signal
      - x.covariance -> compress.covariance
      - hb -> hb.previous
      - q -> hb.left, utamp.previous
    iterations: $iterations
    until: monitor.done
