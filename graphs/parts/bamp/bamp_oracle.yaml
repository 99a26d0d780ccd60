risflow: 1
title: A bound that estimates each factor by LMMSE, given the true other two and its own support

params:
  noise_power: 1

inputs:
  received: [x.received, hb.received, q.received]
  known_x: x.prior
  known_q: q_support.known
  true_x: [hb.right, u.signal]
  true_hb: [hb_support.truth, u.channel, x.middle]
  true_q: [q_support.truth, hb.left, x.left]
outputs: {x: x, hb: hb, q: q}

blocks:
  u: {type: Propagate}
  hb_support: {type: KnownSupport}
  q_support: {type: KnownSupport}
  x: {type: LmmseFactor, noise_power: $noise_power}
  hb: {type: LmmseFactor, noise_power: $noise_power}
  q: {type: LmmseFactor, noise_power: $noise_power}

connections:
  - hb_support -> hb.prior
  - q_support -> q.prior
  - u -> q.right
