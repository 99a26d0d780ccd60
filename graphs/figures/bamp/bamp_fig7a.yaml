risflow: 1
extends: bamp
title: "Fig. 7: BAMP with 150, 200 and 300 elements, at density 0.1"
description: >
  The paper averages 500 draws, and this run 3.

variants:
  elements_150: {label: 150 elements, params: {elements: 150}}
  elements_200: {label: 200 elements, params: {elements: 200}}
  elements_300: {label: 300 elements, params: {elements: 300}}

sweep: {snr_db: [10, 20, 30]}
run: {frames: 3, variants: [elements_150, elements_200, elements_300]}
