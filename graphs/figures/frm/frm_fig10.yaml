risflow: 1
extends: frm_ber
title: "Fig. 10: the error rates after each pass of BMP"
description: >
  M = 8, K = 32, B = 20 and L = 4, at 0 and 5 dBW, with phases designed for each power.
  The paper averages at least 1000 draws, and the default is 1000 channels of 40 OFDM symbols.

params:
  design_power_dbw: $power_dbw

blocks:
  design: {tolerance: 0.002}

sweep:
  power_dbw: [0, 5]

run:
  frames: 1000
  variants: [frm, frm_random]

plots:
  passes: {y: [ber_user, ber_ris], x: iteration, x_label: Pass of BMP}
