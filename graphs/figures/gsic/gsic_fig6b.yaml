risflow: 1
extends: gsic_fig6a
title: "Fig. 6(b): BER against power, for four users and four rounds of the receiver"
description: >
  Each channel has its own design, and is used at several margins around that design's power. The
  paper averages over more than 200 channels, and the default over 96.

params: {rounds: 4}

variants: {flat_sca: null, random_phase: null, no_ris: null}

sweep:
  margin_db: {from: -0.8, to: 0.6, step: 0.2}

run:
  frames: 96
  variants: [groupwise_sca, diagonal_sca, capacity_sweeps, groupwise, diagonal, capacity]

plots:
  ber:
    y: ber
    x: power_dbm
    x_label: Mean transmit power (dBm)
    x_intervals: false
    y_range: [1e-5, 0.3]
    variants: [groupwise_sca, diagonal_sca, capacity_sweeps, groupwise, diagonal, capacity]
