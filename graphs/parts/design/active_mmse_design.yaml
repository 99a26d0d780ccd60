risflow: 1
extends: mmse_design
title: Design an active surface for the least squared error, within its power budget

params:
  step: RelaxedStep           # or BudgetStep
  power: 1                    # both in units of the receiver's noise
  noise_power: 1

inputs: {links: [start.links, channel.links, cost.links, budget.links, covariance.links]}

blocks:
  budget: {type: PowerBudget, power: $power, noise_power: $noise_power}
  covariance: {type: NoiseCovariance, noise_power: $noise_power}
  cost: {noise_power: $noise_power}

connections:
  - budget -> start, update
  - start -> covariance -> filter

loops:
  alternation:
    feedback: ["update -> channel, covariance, update"]
