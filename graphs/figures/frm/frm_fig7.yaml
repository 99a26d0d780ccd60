risflow: 1
extends: frm_region
title: "Fig. 7: the rate regions of FRM and on-off modulation"
description: >
  M = 8, K = 16, N = 128 and 0 dBW, with phases from RAO and with random ones.
  The paper averages at least 1000 channels, and the default is 1000.

run:
  frames: 1000
