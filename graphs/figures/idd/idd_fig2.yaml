risflow: 1
extends: idd_passive
title: "Fig. 2: BER and sum rate with a passive RIS"
description: >
  Scenario 1 with the authors' settings, but a regular (3,6) code. The paper gives no number of
  draws; its authors' data have 500 to 2500 frames a point. This run has up to 1920.

variants:
  uncoded_no_ris: {extends: uncoded_no_ris, label: "Linear MMSE, no RIS"}
  uncoded_passive: {extends: uncoded_passive, label: "Linear MMSE, passive RIS"}
  no_ris: {extends: no_ris, label: "IDD, no RIS"}
  passive: {label: "IDD, passive RIS"}
  passive_estimated:
    extends: passive_estimated
    label: IDD, our orthogonal pilots
    run: {until_no_errors: true}
  passive_one_by_one:
    extends: passive_estimated
    label: IDD, the paper's pilots
    blocks: {csi: {scheme: one_by_one}}
  passive_monotone:
    extends: passive_monotone
    label: IDD, our monotone design
    run: {until_no_errors: true}

sweep:
  power_dbm: {from: 2, to: 11, step: 1}

run:
  frames: 1920
  errors: 500
  variants: [uncoded_no_ris, uncoded_passive, no_ris, passive, passive_one_by_one, passive_estimated,
             passive_monotone]

plots:
  ber:
    title: "Fig. 2: BER"
    y: ber
    iterations: [1, $passes]
    variants: [uncoded_no_ris, uncoded_passive, no_ris, passive]
    y_range: [1e-5, 0.3]
    x_label: Power for each user (dBm)
  csi:
    title: "Fig. 2: estimated CSI, and our design, after the last pass"
    y: ber
    variants: [no_ris, passive, passive_one_by_one, passive_estimated, passive_monotone]
    y_range: [1e-5, 0.3]
    x_label: Power for each user (dBm)
  sum_rate:                   # not for estimated CSI, where the detector overrates itself
    title: "Fig. 2: sum rate"
    y: sum_rate
    iterations: [1, $passes]
    variants: [uncoded_no_ris, uncoded_passive, no_ris, passive]
    x_label: Power for each user (dBm)
    y_label: Sum rate (bit per use)
