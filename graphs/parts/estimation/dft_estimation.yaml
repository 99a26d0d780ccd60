risflow: 1
title: Estimate links by least squares, from pilots under DFT patterns of the surface

params:
  scheme: orthogonal          # or one_by_one
  noise_db: -25               # the receiver's noise during the pilots, over that during the data
  surface_power: null         # these two describe an active surface
  surface_noise: 0

inputs: {links: pilots}
outputs: {links: estimator}

blocks:
  pilots:
    type: DftPilots
    scheme: $scheme
    noise_power: from_db($noise_db)
    surface_power: $surface_power
    surface_noise_power: $surface_noise
  estimator: {type: LeastSquaresLinks}

connections:
  - pilots -> estimator
