risflow: 1
extends: frm_ber
title: "Fig. 11: the error rates against the power"
description: >
  M = 8, K = 32, B = 20 and L = 4. The paper averages at least 1000 draws. By default a point has
  1000 channels of 40 OFDM symbols, or ends once 200 of them have errors.

blocks:
  design: {tolerance: 0.002}

sweep:
  power_dbw: {from: -6, to: 6, step: 2}

run:
  frames: 1000
  errors: 200

plots:
  ber: {y: [ber_user, ber_ris]}
