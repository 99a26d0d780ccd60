risflow: 1
extends: frm_rate
title: "Fig. 8: the sum rate against the antennas"
description: >
  K = 8, N = 192 and 0 dBW. One plot has phases from RAO, and one has random phases.
  The paper averages at least 1000 channels, and the default is 160.

params:
  subcarriers: 8
  elements: 192

blocks:
  design.design_rate: null
  design.cost: {report: {}}
  rates: {report: {sum_rate: rate, user_rate: user_rate}}

variants:
  frm_user:
    label: FRM, user rate
    blocks: {rates: {report: {user_rate: rate}}}
  frm_user_random: {extends: [frm_user, frm_random], label: "FRM, user rate, random phases"}
  ris_ofdm_lbfgs: {extends: [ris_ofdm, frm_lbfgs], label: "RIS without data, L-BFGS (ours)"}

sweep:
  antennas: [4, 8, 16, 24, 32]

run:
  frames: 160
  variants: [frm, orm, ris_ofdm, frm_user, no_ris, ris_ofdm_lbfgs,
             frm_random, orm_random, ris_ofdm_random, frm_user_random]

plots:
  designed:
    y: rate
    variants: [frm, orm, ris_ofdm, frm_user, no_ris, ris_ofdm_lbfgs]
    cap: {rate: $user_rate + $groups / $subcarriers}
    y_label: Rate (bit per subcarrier)
    title: Sum rate with designed phases; FRM and on-off are upper bounds
  random:
    y: rate
    variants: [frm_random, orm_random, ris_ofdm_random, frm_user_random, no_ris]
    cap: {rate: $user_rate + $groups / $subcarriers}
    y_label: Rate (bit per subcarrier)
    title: Sum rate with random phases; FRM and on-off are upper bounds
