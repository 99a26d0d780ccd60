risflow: 1
extends: bamp_sparse_channels
title: Both hops as paths at continuous angles, seen in the beam domain

outputs: {hb: hb_beams, hr: hr_beams}

blocks:
  hb: {type: RayFading}
  hr: {type: RayFading}
  hb_beams: {type: BeamTransform, side: tx}
  hr_beams: {type: BeamTransform, side: rx}

connections:
  - hb -> hb_beams
  - hr -> hr_beams
