risflow: 1
extends: gsic_ber
title: "Fig. 6(a): BER against power, for four users and one round of the receiver"
description: >
  Each channel has its own design, and is used at several margins around that design's power. The
  paper averages over more than 200 channels, and the default over 128.

params: {power_blocks: 16}

blocks:
  calibrated_dbm: {type: MeanPower}
connections: [calibration -> calibrated_dbm]

variants:
  groupwise_sca:
    label: Groupwise, Algorithm 2
    blocks: {design: {type: gsic_alternation, power_blocks: $power_blocks}}
  flat_sca:
    extends: groupwise_sca
    label: Algorithm 2, one power block
    params: {power_blocks: 1}
  diagonal_sca:
    extends: [diagonal, groupwise_sca]
    label: Diagonal path, FP and SCA
  capacity_sweeps:
    extends: capacity
    label: Capacity region, by elements
    blocks: {design: {type: gsic_capacity_alternation, power_blocks: $power_blocks}}
  groupwise:
    label: Groupwise, our L-BFGS
  diagonal:
    extends: diagonal
    label: Diagonal path, our L-BFGS
  capacity:
    extends: capacity
    label: Capacity region, our L-BFGS
  state_evolution: null

sweep:
  margin_db: {from: -1, to: 0, step: 0.2}

run:
  frames: 128
  target: 1e-2
  variants: [groupwise_sca, flat_sca, diagonal_sca, capacity_sweeps, random_phase, no_ris, groupwise]

plots:
  ber:
    y: ber
    x: power_dbm
    x_label: Mean transmit power (dBm)
    x_intervals: false        # the curves share their channels, and so most of that uncertainty
    y_range: [1e-5, 0.3]
    variants: [groupwise_sca, flat_sca, diagonal_sca, capacity_sweeps, random_phase, no_ris,
               groupwise, diagonal, capacity]
