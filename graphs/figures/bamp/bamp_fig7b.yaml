risflow: 1
extends: bamp_fig7a
title: "Fig. 7: BAMP with 150, 200 and 300 elements, at density 0.3"
description: >
  The paper gives no density. This one is near the limit, where more elements harm the data too.
  The paper averages 500 draws, and this run 3.

params: {density: 0.3}
