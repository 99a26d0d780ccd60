risflow: 1
extends: frm_ao
title: Design a modulating surface for the sum rate, by recursive alternating optimisation (RAO)

blocks:
  cost: {type: RecursiveWmmseCost, each_iteration: alternation}
