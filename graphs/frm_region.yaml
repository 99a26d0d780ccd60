risflow: 1
extends: frm_rate
title: Rate region with a frequency-hopping RIS
description: >
  The system of frm_rate, with the corners of its rate region as the sweep.

params:
  corner: 0

blocks:
  design.design_rate: null
  design.cost: {report: {}}
  rates: {report: {sum_rate: sum_rate}}
  region: {type: RegionCorner, corner: $corner, report: {first: user_rate, second: ris_rate}}

connections:
  - rates.user_rate -> region.first
  - rates.ris_rate -> region.second
  - rates.sum_rate -> region.total

sweep:
  corner: [0, 1, 2, 3]

run:
  frames: 104
  variants: [frm, frm_random, orm, orm_random]

plots:
  region:
    x: user_rate
    y: ris_rate
    cap: {ris_rate: $groups / $subcarriers}
    x_label: User rate (bit per subcarrier)
    y_label: RIS rate, upper bound (bit per subcarrier)
