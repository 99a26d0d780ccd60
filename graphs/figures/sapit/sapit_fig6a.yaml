risflow: 1
extends: sapit_uncoded
title: "Fig. 6, left: BER against the power, uncoded"
description: >
  Without a direct link. The paper gives no number of draws; this run has 5 frames of its 1000
  sub-blocks.

params: {sub_blocks: 1000, baseline_sub_blocks: 100}
blocks: {stop: {tolerance: 0.003}}

variants:
  beamforming:                # a quarter of its bits are wrong, so short frames tell enough
    extends: beamforming
    params: {sub_blocks: $baseline_sub_blocks}
    run: {frames: 5}
  tmp_released:               # it solves a large system for each sub-block, and takes long
    extends: tmp_released
    params: {sub_blocks: $baseline_sub_blocks // 5}

sweep:
  power_dbm: {from: 6, to: 14, step: 2}
run:
  frames: 5
  variants: [sapit, state_evolution, oracle_tx, oracle_ris, tmp, tmp_released, beamforming]

plots:
  ber: {y: [ber_tx, ber_ris], x_label: Power for each antenna (dBm)}
