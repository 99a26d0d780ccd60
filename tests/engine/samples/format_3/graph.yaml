risflow: 1
blocks:
  channel: {type: Fading, rx_antennas: 2, tx_antennas: 1}
  share: {type: Formula, of: E(abs2(channel)) / E(sum(abs2(channel)))}
