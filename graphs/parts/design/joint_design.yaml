risflow: 1
title: Design a passive surface and a downlink's precoder in turns, for the weighted sum rate
description: >
  The WMMSE precoder and the phases each raise the rate while the other stays, until the SINRs
  have settled. Such turns move little at a high SNR, so they start from an ascent in the dual
  uplink, which does most of the work.

params:
  user_weights: null          # one for each user
  turns: 30                   # at most
  tolerance: 0.01             # of the SINRs' change in a turn
  phase_bits: 0               # 0 is any phase

inputs: {links: [start.links, channel.links, precoded.channel]}
outputs: {reflection: update, precoder: precoder}

blocks:
  start:
    type: PhaseAscent
    objective: sum_rate
    behind: wmmse_precoder
    weights: $user_weights
    tolerance: 1e-5
  channel: {type: EffectiveChannel}
  precoder: {type: WmmsePrecoder, weights: $user_weights, max_steps: 50}
  precoded: {type: PrecodedChannel}
  update:
    type: PhaseAscent
    objective: sum_rate
    behind: own_receivers
    weights: $user_weights
    phase_bits: $phase_bits
    max_steps: 6
  streams: {type: EffectiveChannel}
  sinr: {type: StreamSinr}
  settled: {type: Converged, tolerance: $tolerance}

connections:
  - start -> channel, update.reflection
  - channel -> precoder -> precoded -> update -> streams -> sinr -> settled
  - precoded -> streams

loops:
  alternation:
    feedback: ["update -> channel, update.reflection", precoder -> precoder.start]
    iterations: $turns
    until: settled
