risflow: 1
title: Raise the least SINR margin by successive convex approximation of the phases

params: {iterations: 10, curvature_scale: 1}

inputs:
  reflection: [channel.reflection, step.reflection]
  links: [channel.links, step.links]
  powers: [filters.powers, step.powers]
  path: [filters.path, step.path]
outputs: {reflection: step}

blocks:
  channel: {type: EffectiveChannel}
  filters: {type: FpFilters}
  step: {type: ScaPhaseStep, curvature_scale: $curvature_scale}

connections:
  - channel -> filters -> step

loops:
  sca:
    feedback: ["step -> channel, step"]
    iterations: $iterations
