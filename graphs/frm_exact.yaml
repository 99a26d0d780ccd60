risflow: 1
extends: frm_rate
title: True rates with a frequency-hopping RIS of few groups
description: >
  The system of frm_rate, with the mutual information itself in place of its Gaussian bounds.
  All patterns of the surface's bits are weighed, so there can be 12 groups at most.

params:
  groups: 4
  design_power_dbw: 0         # one design serves the whole sweep

blocks:
  design.design_rate: null
  design.cost: {report: {}}
  rates: {type: ExactModulationRates}

variants:
  frm_bound:
    label: FRM, upper bound
    blocks: {rates: {type: ModulationRates, draws: 32}}

sweep:
  power_dbw: {from: -20, to: 4, step: 3}

run:
  frames: 64
  variants: [frm, orm, frm_bound]

plots:
  rates:
    y: [ris_rate, sum_rate]
    cap:
      ris_rate: $groups / $subcarriers
      sum_rate: $user_rate + $groups / $subcarriers
