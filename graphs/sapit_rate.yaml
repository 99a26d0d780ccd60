risflow: 1
title: Achievable sum rate of a transmitter and an RIS that send at once (SAPIT)
description: >
  State evolution finds the detector's fixed point for each state of two matched decoders, and the
  rate is the area along that path. After W. Jiang and X. Yuan, Theorem 3 and Fig. 7, left.

params:
  elements: 800
  power_dbm: 8                # for each antenna
  tx_antennas: 64
  rx_antennas: 512
  pilots: 40
  slots: 1
  direct_link: true
  tx_qam: 16                  # the sizes of the two constellations
  ris_psk: 2
  points: 101                 # on the path
  bend: 1                     # the path is ris_mmse = tx_mmse ^ bend
  iterations: 200

  # The baselines, whose surface sends no data.
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

blocks:
  links:
    type: sapit_links
    fading: NoFading
    power_dbm: $power_dbm
    tx_antennas: $tx_antennas
    rx_antennas: $rx_antennas
    elements: $elements
    direct_link: $direct_link
  tx_decoder: {type: DecoderPriors, constellation: "qam${tx_qam}", points: $points}
  ris_decoder:
    type: DecoderPriors
    constellation: "psk${ris_psk}"
    points: $points
    exponent: $bend
  detector:
    type: sapit_evolution
    tx_constellation: "qam${tx_qam}"
    ris_constellation: "psk${ris_psk}"
    pilots: $pilots
    slots: $slots
    points: $points
    iterations: $iterations
  sum_rate:
    type: MatchedRates
    tx_constellation: "qam${tx_qam}"
    ris_constellation: "psk${ris_psk}"
    pilots: $pilots
    slots: $slots

connections:
  - links -> detector, sum_rate
  - tx_decoder -> detector.tx_prior, sum_rate.tx_prior
  - ris_decoder -> detector.ris_prior, sum_rate.ris_prior
  - detector.tx_sinr -> sum_rate.tx_sinr
  - detector.ris_sinr -> sum_rate.ris_sinr

variants:
  sapit: {label: SAPIT}

  separate:                   # decoders that give no feedback
    label: SAPIT, separate decoding
    params: {points: 1}

  beamforming:
    label: Passive beamforming
    blocks:
      links: {fading: Fading}
      design:
        type: sapit_beamforming
        phase_bits: $phase_bits
        phase_noise_deg: $phase_noise_deg
        min_amplitude: $min_amplitude
      sum_rate: {type: TurboLmmseRate, constellation: "qam${tx_qam}"}
    connections: [links -> design -> sum_rate]

  beamforming_gaussian:
    extends: beamforming
    label: Passive beamforming, Gaussian symbols
    blocks: {sum_rate: {constellation: null}}

  random_phase:
    extends: beamforming
    label: Random phases
    blocks: {design: {type: sapit_fixed_surface}}

  no_ris:
    extends: beamforming
    label: No RIS
    blocks: {design: {type: sapit_fixed_surface, start: NoSurface}}

sweep:
  elements: [100, 200, 300, 400, 512, 600, 700, 800]

run: {frames: 3, batch: 1}

plots:
  sum_rate: {y: sum_rate}
