risflow: 1
title: A beyond-diagonal surface, from single to fully connected elements
description: >
  Both hops are Rayleigh with unit power, and there is no direct link. With one antenna at each
  end, this is the link of M. Nerini, S. Shen and B. Clerckx, IEEE Trans. Wireless Commun., 2023.

params:
  group_size: 4               # 1 is an ordinary surface, and null connects all elements
  elements: 64
  tx_antennas: 1
  rx_antennas: 1
  snr_db: -20                 # of the path through one element, from each antenna

blocks:
  first_hop: {type: Fading, rx_antennas: $elements, tx_antennas: $tx_antennas}
  second_hop: {type: Fading, rx_antennas: $rx_antennas, tx_antennas: $elements}
  links: {type: JoinLinks}
  budget: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}
  design: {type: ScatteringAscent, group_size: $group_size}
  gain: {type: EffectiveChannel}
  gain_db: {type: ChannelGain}
  channel: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}
  rate: {type: Capacity}

connections:
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> budget -> design -> gain -> channel -> rate
  - links -> gain -> gain_db

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    transmitter: {antennas: $tx_antennas}
    surface: {elements: $elements}
    receivers: {antennas: $rx_antennas}

variants:
  optimal: {label: Beyond diagonal}

sweep:
  group_size: [1, 2, 4, 8, 16, 32, 64]

run:
  frames: 10000
  batch: "max(1, min(500, 2**21 // $elements**2))"

plots:
  gain_db: {y: gain_db}
  rate: {y: rate}
