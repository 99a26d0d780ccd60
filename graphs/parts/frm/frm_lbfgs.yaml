risflow: 1
title: Design a modulating surface for the sum rate, by L-BFGS on its phases

params:
  modulation: hopping
  iterations: 200

inputs: {links: [start.links, paths.links]}
outputs: {reflection: search}

blocks:
  start: {type: RandomPhases}
  paths: {type: ModulatedResponse, modulation: $modulation}
  mimo: {type: GaussianApproximation}
  search: {type: SumRateAscent, iterations: $iterations}

connections:
  - paths -> mimo -> search
  - start -> search
