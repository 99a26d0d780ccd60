risflow: 1
extends: sapit_coded
title: "Fig. 6, right: BER against the power, coded"
description: >
  With a direct link. The paper gives no number of draws; this run has 5 frames of its 1000
  sub-blocks.

params: {sub_blocks: 1000, baseline_sub_blocks: 100}
blocks: {stop: {tolerance: 0.003}}

variants:
  beamforming:                # half of its bits are wrong, so short frames tell enough
    extends: beamforming
    params: {sub_blocks: $baseline_sub_blocks}

sweep:
  power_dbm: [3, 3.2, 3.4, 3.6, 4, 4.5, 5, 6, 7]
run: {frames: 5}

plots:
  ber: {y: [ber_tx, ber_ris], x_label: Power for each antenna (dBm)}
