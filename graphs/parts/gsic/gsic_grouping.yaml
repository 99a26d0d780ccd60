risflow: 1
title: Group the users for successive cancellation (Algorithm 1)

params: {rounds: 1}

inputs: {channel: [deal.channel, move.channel], curves: deal.curves}
outputs: {path: move.path}

blocks:
  deal: {type: EvenGroups, rounds: $rounds}
  move: {type: Regroup}

connections:
  - deal -> move

loops:
  refinement:
    feedback: [move -> move]
    iterations: 100
    until: move.done
