risflow: 1
extends: gsic_power
title: "Fig. 7: Power against the number of elements, for twelve users"
description: >
  The power at which state evolution reaches the target BER in 2, 4 and 6 rounds. The paper averages
  over more than 200 channels, and the default over 8.

params: {users: 12, elements: 200, rounds: 4}

variants:
  groupwise_sca:
    label: Groupwise, Algorithm 2
    blocks: {design: {type: gsic_alternation, power_blocks: $power_blocks}}
  diagonal_sca:
    extends: [diagonal, groupwise_sca]
    label: Diagonal path, FP and SCA
  groupwise:
    label: Groupwise, our L-BFGS
  diagonal:
    extends: diagonal
    label: Diagonal path, our L-BFGS
  capacity: null              # it has 2^K - 1 constraints
  random_phase: null
  no_ris: null

sweep:
  elements: [50, 100, 200, 300]
  rounds: [2, 4, 6]

run: {frames: 8, batch: 8, variants: [groupwise_sca, diagonal_sca, groupwise]}

plots:
  power:
    y: calibrated_dbm
    x_label: Elements of the surface
    y_label: Transmit power (dBm)
    intervals: false          # the curves share their channels, and so most of that uncertainty
    variants: [groupwise_sca, diagonal_sca, groupwise, diagonal]
