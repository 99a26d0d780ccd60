risflow: 1
title: Design a passive surface for the largest MIMO capacity
description: >
  The strongest mode gives the start, and L-BFGS then raises log det(I + H Q H^H). Q is I, or with
  water_filling the best covariance of total power 1 for each trial.

params:
  water_filling: false
  phase_bits: 0               # 0 is any phase

inputs: {links: [start.links, ascent.links]}
outputs: {reflection: ascent}

blocks:
  start: {type: CoPhase, max_steps: 4}
  ascent:
    type: PhaseAscent
    objective: capacity
    behind: "'water_filling' if $water_filling else null"
    phase_bits: $phase_bits

connections:
  - start -> ascent.reflection
