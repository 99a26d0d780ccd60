risflow: 1
extends: joint_design
title: Design an active surface and a downlink's precoder together, for the weighted sum rate
description: >
  The turns of joint_design, with the surface's noise and power budget, give a start. They stall,
  since each half holds the other's interference in place, so one ascent over both follows. The
  budget holds for the precoder that this design gives, so send with that one.

params:
  power: 1                    # both in units of a receiver's noise
  noise_power: 1

inputs: {links: [start.links, channel.links, precoded.channel, covariance.links, ascent.links]}
outputs: {reflection: ascent.reflection, precoder: ascent.precoder}

blocks:
  covariance: {type: NoiseCovariance, noise_power: $noise_power}
  update: {power: $power, noise_power: $noise_power}
  ascent: {type: ActiveDownlinkAscent, power: $power, noise_power: $noise_power, weights: $user_weights}

connections:
  - start -> covariance -> precoder, sinr
  - update -> ascent.reflection

loops:
  alternation:
    feedback: ["update -> channel, covariance, update.reflection", precoder -> precoder.start]
