risflow: 1
extends: gsic_fig7
title: "Fig. 8: Power against the receiver's rounds, for twelve users"
description: >
  The power at which state evolution reaches the target BER, with 200 elements. The paper averages
  over more than 200 channels, and the default over 16.

sweep:
  rounds: [1, 2, 3, 4, 6, 12]

run:
  frames: 16
  variants: [groupwise_sca, diagonal_sca, groupwise, diagonal]

plots:
  power:
    y: calibrated_dbm
    x_label: Rounds of the receiver
    y_label: Transmit power (dBm)
    variants: [groupwise_sca, diagonal_sca, groupwise, diagonal]
