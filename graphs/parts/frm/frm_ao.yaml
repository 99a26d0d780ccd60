risflow: 1
title: Design a modulating surface for the sum rate, by alternating optimisation (AO)

params:
  modulation: hopping
  iterations: 200
  steps: 100                  # of majorisation-minimisation in each iteration
  # A frame ends once an iteration turns its phases by less (rms, in radians). Without the noise of
  # the surface's own data, the steps shrink as the SNR grows, and small ones do not mean the end.
  tolerance: 0 if $modulation == "none" else 0.002

inputs: {links: [start.links, paths.links]}
outputs: {reflection: update}

blocks:
  start: {type: RandomPhases}
  paths: {type: ModulatedResponse, modulation: $modulation}
  mimo: {type: GaussianApproximation}
  cost: {type: WmmseCost}
  update: {type: MmStep, steps: $steps}
  design_rate: {type: EquivalentRate, each_iteration: alternation}
  stop: {type: Converged, tolerance: $tolerance}

connections:
  - paths -> mimo -> cost -> update -> design_rate
  - update -> stop
  - start -> cost, update
  - mimo -> design_rate

loops:
  alternation:
    feedback: ["update -> cost, update"]
    iterations: $iterations
    until: stop
