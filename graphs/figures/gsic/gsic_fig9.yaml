risflow: 1
extends: gsic_fig8
title: "Fig. 9: Power against the number of users, in four rounds of the receiver"
description: >
  The power at which state evolution reaches the target BER, with 200 elements. The paper averages
  over more than 200 channels, and the default over 16.

sweep:
  users: [4, 8, 12, 16]

plots:
  power:
    y: calibrated_dbm
    y_label: Transmit power (dBm)
    variants: [groupwise_sca, diagonal_sca, groupwise, diagonal]
