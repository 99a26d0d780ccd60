risflow: 1
title: Design powers and phases in turns (Algorithm 2)

params: {power_blocks: 1, iterations: 100, tolerance: 1e-4, curvature_scale: 1}

inputs:
  links: [first_channel.links, channel.links, phases.links]
  reflection: [first_channel.reflection, channel.reflection, phases.reflection]
  path: [first_powers.path, powers.path, phases.path]
outputs: {reflection: phases, powers: powers}

blocks:
  first_channel: {type: EffectiveChannel}
  first_powers: {type: PowerControl}

  channel: {type: EffectiveChannel}
  powers: {type: gsic_fp, power_blocks: $power_blocks, tolerance: $tolerance}
  phases: {type: gsic_sca, curvature_scale: $curvature_scale}
  settled: {type: Converged, tolerance: $tolerance}

connections:
  - first_channel -> first_powers -> powers
  - channel -> powers -> phases, settled

loops:
  alternation:
    feedback: ["phases -> channel, phases", powers -> powers]
    iterations: $iterations
    until: settled
