risflow: 1
title: Design powers and phases in turns for the capacity region (Appendix A)

params: {power_blocks: 1, iterations: 50, tolerance: 1e-4}

inputs:
  links: [channel.links, phases.links]
  reflection: [channel.reflection, phases.reflection]
  curves: powers.curves
outputs: {reflection: phases, powers: powers}

blocks:
  channel: {type: EffectiveChannel}
  powers: {type: CapacityPowers, power_blocks: $power_blocks}
  phases: {type: CapacityPhaseSweep}
  settled: {type: Converged, tolerance: $tolerance}

connections:
  - channel -> powers -> phases, settled

loops:
  alternation:
    feedback: ["phases -> channel, phases"]
    iterations: $iterations
    until: settled
