risflow: 1
extends: gsic_ber
title: The groupwise design and its receiver on channels that are estimated from pilots

params: {elements: 40, rounds: 2, pilot_noise_db: -20}

variants:
  known: {label: Known channels}
  for_design:
    label: Estimated for the design
    blocks: {csi: {type: dft_estimation, noise_db: $pilot_noise_db}}
    connections: ["grid -> csi -> start_channel, design, channel"]
  for_both:
    extends: for_design
    label: Estimated for the receiver too
    blocks:
      band: {type: LinkResponse, subcarriers: $subcarriers, prefix: $prefix}
      band_csi: {type: dft_estimation, noise_db: $pilot_noise_db}
      estimate: {type: EffectiveChannel}
      error:                  # the variance of that least-squares estimate
        type: Formula
        of: from_db($pilot_noise_db) / $users * (1 + abs2(1 - surface[0])) + 0 * abs(estimate)
        gives: Variance
    connections:
      - links -> band -> band_csi -> estimate -> ese.channel
      - surface -> estimate
      - error -> ese.error

sweep: {margin_db: {from: -0.6, to: 0.2, step: 0.2}}
run: {frames: 128, batch: 4, variants: [known, for_design, for_both]}
plots: {ber: {y: ber, x_label: Margin above the designed power (dB)}}
