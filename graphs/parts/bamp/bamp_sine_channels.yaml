risflow: 1
extends: bamp_ray_channels
title: Both hops as paths at continuous angles whose sines are uniform, seen in the beam domain

blocks:
  hb: {uniform_sines: true}
  hr: {uniform_sines: true}
