risflow: 1
extends: frm_rate
title: "Fig. 6: the sum rate in each iteration of AO and RAO"
description: >
  M = 8, K = 16 and 0 dBW. Our L-BFGS design is a level line.
  The paper averages at least 1000 channels, and the default is 64.

blocks:
  rates: null
  design.cost: {report: {}}

variants:
  frm: {label: RAO}
  frm_ao: {extends: frm_ao, label: AO}
  frm_lbfgs:
    extends: frm_lbfgs
    label: L-BFGS (ours)
    blocks: {rates: {type: ModulationRates, report: {sum_rate: design_rate}}}
    connections: [paths -> rates]

sweep:
  elements: [64, 128]

run:
  frames: 64
  variants: [frm, frm_ao, frm_lbfgs]

plots:
  design:
    y: design_rate
    x: iteration
    intervals: false          # the curves share their channels; the table has the paired intervals
    y_label: Sum rate, upper bound (bit per subcarrier)
