risflow: 1
extends: sapit_uncoded
title: Transmitter and RIS send at once (SAPIT), with both decoders in the loop
description: >
  Transmitter and surface each send one word of the (171, 133) code per frame, and the decoders
  join the message passing. After W. Jiang and X. Yuan, Figs. 5 and 6, right.

params:
  power_dbm: 6
  direct_link: true
  passes: 8                   # of the baselines' LMMSE detector and decoder
  tx_words: 1                 # codewords in a frame
  ris_words: 1
  tx_code: conv:${tx_k},171,133       # any code of length tx_n will do
  ris_code: conv:${ris_k},171,133     # and any of length ris_n

  # These follow from the above, for rate 1/2 and a tail of 6 bits.
  tx_n: $tx_antennas * $tx_length // $tx_words
  ris_n: $data_elements * $ris_length // $ris_words
  tx_k: $tx_n // 2 - 6
  ris_k: $ris_n // 2 - 6

blocks:
  tx_data: {streams: $tx_words, length: null}
  ris_data: {streams: $ris_words, length: null}
  tx_encoder: {type: sapit_encoder, code: $tx_code, streams: $tx_antennas}
  ris_encoder: {type: sapit_encoder, code: $ris_code, streams: $data_elements}
  tx_decoder: {type: sapit_decoder, code: $tx_code, words: $tx_words, streams: $tx_antennas}
  ris_decoder: {type: sapit_decoder, code: $ris_code, words: $ris_words, streams: $data_elements}

connections:
  - tx_data -> tx_encoder -> tx_mapper
  - ris_data -> ris_encoder -> ris_mapper
  - tx_decoder.extrinsic -> tx_node.prior
  - ris_decoder.extrinsic -> ris_node.prior

variants:
  separate:                   # detect as if uncoded, then decode once
    label: Separate decoding
    disconnect: [tx_node.prior, ris_node.prior]

  ldpc:
    label: SAPIT, LDPC
    params:
      tx_words: $sub_blocks if $sub_blocks % 10 else $sub_blocks // 10
      ris_words: $tx_words
      tx_code: nr:${tx_k},${tx_n}
      ris_code: nr:${ris_k},${ris_n}
      tx_k: $tx_n // 2
      ris_k: $ris_n // 2

  state_evolution:            # the modules carry scalars, and the decoders see scalar channels
    label: State evolution
    blocks:
      links: {fading: NoFading}
      module_a: null
      module_b: null
      modules_ab: {type: HopEvolution}
      ris_message: {type: ScalarChannel, branches: $slots}
      ris_variance: {type: WeightedVariance}
      module_c: {type: BilinearEvolution, pilots: $pilots}
      tx_message: {type: ScalarChannel}
      tx_variance: {type: WeightedVariance}
      stop: null
    disconnect: [module_c.data]
    connections:
      - links -> modules_ab, module_c
      - modules_ab -> ris_message -> ris_variance
      - ris_node -> ris_variance -> module_c -> tx_message -> tx_variance
      - tx_node -> tx_variance
      - modules_ab.noise -> module_c.noise
      - modules_ab.direct_sinr -> module_c.direct_sinr
      - tx_mapper -> tx_message
      - ris_mapper -> ris_message
    loops:
      receiver:
        feedback:
          - tx_variance -> modules_ab.sent, module_c.sent
          - module_c.reflected -> modules_ab.reflected

  tmp:
    extends: tmp
    loops:
      receiver:
        feedback:
          - ris_node -> tx_message.other
          - tx_decoder.extrinsic -> tx_message.prior
          - ris_decoder.extrinsic -> ris_message.prior

  beamforming:
    extends: beamforming
    loops:
      turbo: {feedback: [tx_decoder.extrinsic -> tx_demapper.prior], iterations: $passes}

sweep:
  power_dbm: {from: 3, to: 7, step: 1}

run:
  frames: 5
  variants: [sapit, state_evolution, oracle_tx, oracle_ris, imperfect_csi, tmp, beamforming]

plots:
  ber: {y: [ber_tx, ber_ris]}
  mse:
    y: [mse_tx, mse_ris]
    x: iteration
    at: {power_dbm: 6}
    variants: [sapit, state_evolution]
    log: true
