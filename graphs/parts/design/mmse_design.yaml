risflow: 1
title: Design a passive surface for the least squared error, in turns with the receive filter

params:
  iterations: 5
  step: RelaxedStep           # or ElementSweep, or MmStep

inputs: {links: [start.links, channel.links, cost.links]}
outputs: {reflection: update}

blocks:
  start: {type: RandomPhases}
  channel: {type: EffectiveChannel}
  filter: {type: MmseFilter}
  cost: {type: MseCost}
  update: {type: $step}

connections:
  - start -> channel, update
  - channel -> filter -> cost -> update

loops:
  alternation:
    feedback: ["update -> channel, update"]
    iterations: $iterations
