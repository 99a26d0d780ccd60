risflow: 1
extends: sapit_uncoded
title: "Fig. 5, left: MSE against the iteration, uncoded"
description: >
  At 12 dBm, without a direct link. The paper gives no number of draws; this run has 8 frames of its
  1000 sub-blocks.

params: {sub_blocks: 1000, iterations: 12}

sweep: {slots: [1, 2, 4]}
run: {frames: 8, variants: [sapit, state_evolution]}

plots:
  mse: {y: [mse_tx, mse_ris], x: iteration, log: true}
