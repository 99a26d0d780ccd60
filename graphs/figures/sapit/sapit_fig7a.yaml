risflow: 1
extends: sapit_rate
title: "Fig. 7, left: sum rate with 16-QAM and BPSK at 8 dBm"
description: >
  SAPIT's rates come from state evolution. For the baselines the paper gives no number of draws;
  this run has 5 channels.

variants:
  random_phase:               # the paper draws them from the surface's constellation
    extends: random_phase
    params: {phase_bits: round(log2($ris_psk))}
  beamforming_gaussian: {extends: beamforming_gaussian, label: "Beamforming, Gaussian symbols (ours)"}

run: {frames: 5}

plots:
  sum_rate: {y: sum_rate, x_label: Elements, y_label: Sum rate (bit per use)}
