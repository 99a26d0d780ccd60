risflow: 1
extends: idd_active
title: "Fig. 3: BER and sum rate with an active RIS"
description: >
  Scenario 2 with the printed settings. A user's power is normalised by the code's rate, so a coded
  symbol has half of it. The paper gives no number of draws; this run has up to 960 frames a point.

params: {coded_share: 0.5}

variants:
  uncoded_passive: {extends: uncoded_passive, label: "Linear MMSE, passive RIS"}
  uncoded_active: {extends: uncoded_active, label: "Linear MMSE, active RIS"}
  passive: {extends: passive, label: "IDD, passive RIS"}
  active: {label: "IDD, active RIS"}
  active_estimated:
    extends: active_estimated
    label: IDD, our orthogonal pilots
    run: {until_no_errors: true}
  active_one_by_one:
    extends: active_estimated
    label: IDD, the paper's pilots
    blocks: {csi: {scheme: one_by_one}}
  active_monotone:
    extends: active_monotone
    label: IDD, our monotone design
    run: {until_no_errors: true}

sweep:
  power_dbm: [-11, -10, -9, -8, -7, -6, -5, -4, -3, -1, 1]

run:
  frames: 960
  errors: 200
  variants: [uncoded_passive, uncoded_active, passive, active, active_one_by_one, active_estimated,
             active_monotone]

plots:
  ber:
    title: "Fig. 3: BER"
    y: ber
    iterations: [1, $passes]
    variants: [uncoded_passive, uncoded_active, passive, active]
    y_range: [1e-6, 1]
    x_label: Total power over the number of users (dBm)
  csi:
    title: "Fig. 3: estimated CSI, and our design, after the last pass"
    y: ber
    variants: [active, active_one_by_one, active_estimated, active_monotone]
    y_range: [1e-6, 1]
    x_label: Total power over the number of users (dBm)
  sum_rate:
    title: "Fig. 3: sum rate"
    y: sum_rate
    iterations: [1, $passes]
    variants: [uncoded_passive, uncoded_active, passive, active]
    x_label: Total power over the number of users (dBm)
    y_label: Sum rate (bit per use)
