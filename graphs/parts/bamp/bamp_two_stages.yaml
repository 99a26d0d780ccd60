risflow: 1
title: Estimate both channels from the pilots alone, then the data by least squares

params:
  users: 500
  antennas: 100
  pilots: 100
  noise_power: 1
  density: 0.1
  damping: 0.3
  iterations: 300
  tolerance: 3e-5
  restarts: 2

inputs:
  received: [received_pilots, x.received]
  known_x: sent_pilots
  known_q: channels.known_q
  pace: channels.pace
outputs:
  x: x
  hb: channels.hb
  q: channels.q
  diverged: channels.diverged
  stable: channels.stable

blocks:
  received_pilots: {type: Submatrix, rows: $users, columns: $pilots}
  sent_pilots: {type: Submatrix, rows: $antennas, columns: $pilots}
  channels:
    type: bamp_one_layer      # or bamp_two_layers
    antennas: $antennas
    noise_power: $noise_power
    density: $density
    damping: $damping
    iterations: $iterations
    tolerance: $tolerance
    restarts: $restarts
  x: {type: LeastSquaresFactor}

connections:
  - received_pilots -> channels.received
  - sent_pilots -> channels.known_x
  - channels.q -> x.left
  - channels.hb -> x.middle
