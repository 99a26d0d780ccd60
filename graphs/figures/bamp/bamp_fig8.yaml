risflow: 1
extends: bamp
title: "Fig. 8: BUTAMP with the damping factors 0.3, 0.7 and 1"
description: >
  The factor is that of the inner solver for Q, and the two layers keep theirs of 0.5. There are no
  restarts, so a frame that diverges counts as 0 dB. The paper averages 500 draws, and this run 6.

params: {restarts: 0}

variants:
  inner_03:
    extends: butamp
    label: Inner factor 0.3
    blocks: {receiver.utamp: {damping: 0.3}}
  inner_07:
    extends: butamp
    label: Inner factor 0.7
    blocks: {receiver.utamp: {damping: 0.7}}
  inner_1: {extends: butamp, label: Inner factor 1}

  # The factor of the two layers instead, where the paper's text puts it.
  damping_03: {extends: butamp, label: Outer factor 0.3, params: {damping: 0.3}}
  damping_07: {extends: butamp, label: Outer factor 0.7, params: {damping: 0.7}}
  damping_1: {extends: butamp, label: Outer factor 1, params: {damping: 1}}

run: {frames: 6, variants: [inner_03, inner_07, inner_1]}
