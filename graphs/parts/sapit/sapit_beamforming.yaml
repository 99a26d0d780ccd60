risflow: 1
extends: sapit_fixed_surface
title: Set a surface that sends no data for the largest capacity, element by element

params: {sweeps: 20}

inputs: {links: [start.links, sweep.links, channel.links]}

blocks:
  sweep: {type: CapacitySweep}

connections:
  - start -> sweep -> surface

loops:
  ascent:
    feedback: [sweep -> sweep.reflection]
    iterations: $sweeps
