risflow: 1
title: "Theorem 2: the test of convergence, for the codes of sapit_coded"
description: >
  A decoder's state is the MMSE of its extrinsic output. One step takes the detector to its fixed
  point for both states, and runs a decoder on the result. The receiver converges along a path on
  which each step lowers the state. Here the transmitter's decoder goes first, and then the
  surface's. The paper's Fig. 4 sketches this test without numbers.

params:
  power_dbm: 6
  mmse: 1                     # the state of the decoder whose turn it is
  slots: 2
  code: conv:20000,171,133

subgraphs:
  step:
    params: {tx_mmse: 1, ris_mmse: 1, slots: 2}
    inputs: {links: detector.links}
    outputs: {tx_sinr: detector.tx_sinr, ris_sinr: detector.ris_sinr}
    blocks:
      tx_state: {type: DecoderPriors, constellation: qpsk, points: 1, start: $tx_mmse}
      ris_state: {type: DecoderPriors, constellation: bpsk, points: 1, start: $ris_mmse}
      detector: {type: sapit_evolution, slots: $slots, iterations: 100}
    connections: [tx_state -> detector.tx_prior, ris_state -> detector.ris_prior]
  decoding:
    params: {code: "conv:20000,171,133", constellation: qpsk, branches: null}
    inputs: {sinr: channel.sinr}
    outputs: {belief: belief, symbols: mapper}
    blocks:
      data: {type: RandomBits}
      encoder: {type: ChannelEncoder, code: $code}
      mapper: {type: Mapper, constellation: $constellation}
      channel: {type: ScalarChannel, branches: $branches}
      demapper: {type: Demapper, constellation: $constellation}
      decoder: {type: ChannelDecoder, code: $code}
      belief: {type: SoftMapper, constellation: $constellation}
    connections:
      - data -> encoder -> mapper -> channel -> demapper -> decoder
      - decoder.extrinsic -> belief

blocks:
  links: {type: sapit_links, fading: NoFading, power_dbm: $power_dbm}
  first_leg: {type: step, tx_mmse: $mmse, ris_mmse: 1, slots: $slots}
  second_leg: {type: step, tx_mmse: 0, ris_mmse: $mmse, slots: $slots}
  tx: {type: decoding, code: $code}
  ris: {type: decoding, code: $code, constellation: bpsk, branches: $slots}
  next_mmse_tx: {type: MeanSquaredError}
  next_mmse_ris: {type: MeanSquaredError}

connections:
  - links -> first_leg, second_leg
  - first_leg.tx_sinr -> tx -> next_mmse_tx.estimate
  - second_leg.ris_sinr -> ris -> next_mmse_ris.estimate
  - tx.symbols -> next_mmse_tx.truth
  - ris.symbols -> next_mmse_ris.truth

sweep:
  mmse: {from: 0, to: 1, step: 0.05}
  power_dbm: [3, 4, 6, 8]

run: {frames: 4, batch: 4}

plots:
  transmitter:
    title: "Theorem 2: the transmitter's decoder, while the surface's knows nothing"
    y: next_mmse_tx
    x: mmse
    x_label: MMSE before the step
    y_label: MMSE after the step
    formula: {No progress: $mmse}
    intervals: false
  surface:
    title: "Theorem 2: the surface's decoder, once the transmitter is decoded"
    y: next_mmse_ris
    x: mmse
    x_label: MMSE before the step
    y_label: MMSE after the step
    formula: {No progress: $mmse}
    intervals: false
