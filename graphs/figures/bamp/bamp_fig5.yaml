risflow: 1
extends: bamp
title: "Fig. 5: BAMP with 180, 200 and 240 pilots in 600 slots"
description: >
  With 100 elements, at density 0.1. The paper averages 500 draws, and this run 3.

params: {elements: 100, slots: 600, pilots: 180}

variants:
  pilots_180: {label: 180 pilots, params: {pilots: 180}}
  pilots_200: {label: 200 pilots, params: {pilots: 200}}
  pilots_240: {label: 240 pilots, params: {pilots: 240}}

sweep: {snr_db: [10, 20, 30]}
run: {frames: 3, variants: [pilots_180, pilots_200, pilots_240]}
