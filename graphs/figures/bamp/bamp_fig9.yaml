risflow: 1
extends: bamp
title: "Fig. 9: BAMP with the damping factors 0.3, 0.7 and 1"
description: >
  Without restarts, so a frame that diverges counts as 0 dB. The paper averages 500 draws, and this
  run 6.

params: {restarts: 0}

variants:
  damping_03: {label: Damping factor 0.3, params: {damping: 0.3}}
  damping_07: {label: Damping factor 0.7, params: {damping: 0.7}}
  damping_1: {label: Damping factor 1, params: {damping: 1}}

run: {frames: 6, variants: [damping_03, damping_07, damping_1]}
