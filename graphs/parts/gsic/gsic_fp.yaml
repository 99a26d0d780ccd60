risflow: 1
title: Lower the powers by fractional programming, in turns with the receive filters

params: {power_blocks: 1, iterations: 100, tolerance: 1e-4}

inputs:
  powers: filters.powers
  channel: [filters.channel, step.channel]
  path: [filters.path, step.path]
outputs: {powers: step}

blocks:
  filters: {type: FpFilters}
  step: {type: FpPowerStep, power_blocks: $power_blocks}
  settled: {type: Converged, tolerance: $tolerance}

connections:
  - filters -> step -> settled

loops:
  fp:
    feedback: [step -> filters]
    iterations: $iterations
    until: settled
