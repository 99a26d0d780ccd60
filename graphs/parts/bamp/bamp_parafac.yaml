risflow: 1
title: Estimate the first rows of Hr by PARAFAC, from pilots under several settings of the surface

params:
  rows: 150
  configurations: 16
  noise_power: 1
  scales: all                 # the columns of Hr whose scale is known: all, or first

inputs:
  truth: [training.from_surface, scales.truth]
  hb: training.to_surface
  pilots: training.pilots
outputs: {known: parafac}

blocks:
  training:
    {type: PhaseTraining, rows: $rows, configurations: $configurations, noise_power: $noise_power}
  scales: {type: KnownScales, rows: $rows, columns: $scales}
  parafac: {type: Parafac}

connections:
  - training -> parafac
  - scales -> parafac
