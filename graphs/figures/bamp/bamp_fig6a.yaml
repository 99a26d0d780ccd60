risflow: 1
extends: bamp
title: "Fig. 6: BAMP with 120, 150 and 180 known rows, at density 0.1"
description: >
  The sizes are those of the caption; the text has 100 elements and 600 slots. The paper averages
  500 draws, and this run 4.

variants:
  rows_120: {label: 120 known rows, params: {known_rows: 120}}
  rows_150: {label: 150 known rows, params: {known_rows: 150}}
  rows_180: {label: 180 known rows, params: {known_rows: 180}}

sweep: {snr_db: [10, 20, 30]}
run: {frames: 4, variants: [rows_120, rows_150, rows_180]}
