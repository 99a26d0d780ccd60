risflow: 1
title: Design a modulating surface for the sum rate, by alternating optimisation (AO)

params:
  modulation: hopping
  iterations: 200
  steps: 100                  # of majorisation-minimisation in each iteration

inputs: {links: [start.links, paths.links]}
outputs: {reflection: update}

blocks:
  start: {type: RandomPhases}
  paths: {type: ModulatedResponse, modulation: $modulation}
  mimo: {type: GaussianApproximation}
  cost: {type: WmmseCost}
  update: {type: MmStep, steps: $steps}
  design_rate: {type: EquivalentRate, each_iteration: alternation}

connections:
  - paths -> mimo -> cost -> update -> design_rate
  - start -> cost, update
  - mimo -> design_rate

loops:
  alternation:
    feedback: ["update -> cost, update"]
    iterations: $iterations
