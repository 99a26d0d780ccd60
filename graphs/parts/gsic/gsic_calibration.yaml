risflow: 1
title: Scale all powers until state evolution ends at the target BER

params: {rounds: 1}

inputs:
  powers: search.powers
  channel: evolution.channel
  curves: [search.curves, evolution.curves]
outputs: {powers: search}

blocks:
  search: {type: PowerBisection}
  evolution: {type: gsic_evolution, rounds: $rounds}

connections:
  - search -> evolution

loops:
  bisection:
    feedback: [evolution -> search]
    iterations: 17            # to 0.001 dB
