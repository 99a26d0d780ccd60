risflow: 1
extends: frm_fig11
title: "Fig. 11: the same with the link budget as printed"
description: >
  No gain is fitted. The paper averages at least 1000 draws. By default a point has 600 channels
  of 40 OFDM symbols, or ends once 150 of them have errors.

params:
  fitted_gain_db: 0
  array_gain: true
  normalise_hops: true

sweep:
  power_dbw: {from: -10, to: 6, step: 2}

run:
  frames: 600
  errors: 150
