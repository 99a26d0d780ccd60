risflow: 1
extends: sapit_coded
title: "Fig. 5, right: MSE against the iteration, coded"
description: >
  At 6 dBm, with a direct link. The paper gives no number of draws; this run has 6 frames of its
  1000 sub-blocks.

params: {sub_blocks: 1000, iterations: 8}

sweep: {slots: [1, 2, 4]}
run: {frames: 6, variants: [sapit, state_evolution]}

plots:
  mse: {y: [mse_tx, mse_ris], x: iteration, log: true, y_range: [1e-6, 2]}
