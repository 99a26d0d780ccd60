risflow: 1
title: Estimate the first rows of Hr by BiG-AMP, from pilots while the elements switch on and off

params:
  rows: 150
  users: 500
  elements: 200
  antennas: 100
  density: 0.1
  noise_power: 1
  slots: 400
  share_on: 0.2               # 1 is the paper's eq. (87)
  scales: all                 # the columns of Hr whose scale is known: all, or first
  iterations: 100

inputs:
  truth: [training.from_surface, scales.truth]
  hb: training.to_surface
  pilots: training.pilots
outputs: {known: estimate}

blocks:
  training:
    type: SwitchedTraining
    rows: $rows
    slots: $slots
    share_on: $share_on
    noise_power: $noise_power
  scales: {type: KnownScales, rows: $rows, columns: $scales}
  anchors: {type: Submatrix, rows: $rows, columns: $elements}
  layer: {type: bamp_layer, noise_power: $noise_power}
  hr: {type: BernoulliGaussianDenoiser, density: $density}
  u: {type: GaussianDenoiser, variance: $antennas}
  estimate: {type: EstimatedRows, rx_antennas: $users}

connections:
  - training.received -> layer.observed
  - training.leaving -> u.known, layer.right
  - scales -> anchors -> hr.known
  - anchors -> layer.left
  - layer.left -> hr.message
  - layer.right -> u.message
  - hr -> estimate

loops:
  passing:
    feedback: [hr -> layer.left, u -> layer.right, layer.residual -> layer.residual]
    iterations: $iterations
