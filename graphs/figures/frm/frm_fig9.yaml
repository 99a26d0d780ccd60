risflow: 1
extends: frm_fig8
title: "Fig. 9: the sum rate against the elements"
description: >
  The curves of Fig. 8 for M = 12, K = 8 and 0 dBW.
  The paper averages at least 1000 channels, and the default is 160.

params:
  antennas: 12

sweep:
  elements: [32, 64, 96, 128, 192, 256]
