risflow: 1
extends: frm_ber
title: "Fig. 12: the error rates against the number of groups"
description: >
  M = 8, K = 32 and L = 4, at 0, 3 and 10 dBW.
  The paper averages at least 1000 draws, and the default is 600 channels of 40 OFDM symbols.

blocks:
  design: {tolerance: 0.002}

sweep:
  groups: [4, 8, 16, 24, 32]
  power_dbw: [0, 3, 10]

run:
  frames: 600
  variants: [frm]

plots:
  ber: {y: [ber_user, ber_ris], x: groups, x_label: Groups B}
