risflow: 1
extends: joint_design
title: Design an active surface and a downlink's precoder in turns, for the weighted sum rate
description: >
  The turns of joint_design, with the surface's noise and power budget. The budget holds for the
  precoder that this design gives, so send with that one.

params:
  power: 1                    # both in units of a receiver's noise
  noise_power: 1

inputs: {links: [start.links, channel.links, precoded.channel, covariance.links]}

blocks:
  covariance: {type: NoiseCovariance, noise_power: $noise_power}
  update: {power: $power, noise_power: $noise_power}

connections:
  - start -> covariance -> precoder, sinr

loops:
  alternation:
    feedback: ["update -> channel, covariance, update.reflection", precoder -> precoder.start]
