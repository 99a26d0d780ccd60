risflow: 1
extends: bamp_fig6a
title: "Fig. 6: BAMP with 120, 150 and 180 known rows, at density 0.3"
description: >
  The paper gives no density. This one is near the limit, where the known rows matter.
  The paper averages 500 draws, and this run 4.

params: {density: 0.3}
