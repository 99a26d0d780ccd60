risflow: 1
extends: sapit_uncoded
title: Transmitter and RIS send at once (SAPIT), with both decoders in the loop
description: >
  Each antenna and each data element sends one word of the (171, 133) code per frame, and the
  decoders join the message passing. After W. Jiang and X. Yuan, Figs. 5 and 6, right.

params:
  power_dbm: 6
  direct_link: true
  tx_code: conv:${tx_bits},171,133      # any code of tx_length bits will do
  ris_code: conv:${ris_bits},171,133    # and any of ris_length bits
  tx_bits: $tx_length // 2 - 6          # rate 1/2, less the tail
  ris_bits: $ris_length // 2 - 6

blocks:
  tx_data: {length: null}
  ris_data: {length: null}
  tx_encoder: {type: sapit_encoder, code: $tx_code}
  ris_encoder: {type: sapit_encoder, code: $ris_code}
  tx_decoder: {type: sapit_decoder, code: $tx_code}
  ris_decoder: {type: sapit_decoder, code: $ris_code}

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
    label: Algorithm 1, LDPC
    params:
      tx_code: nr:${tx_bits},${tx_length}
      ris_code: nr:${ris_bits},${ris_length}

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

plots:
  ber: {y: [ber_tx, ber_ris]}
  mse:
    y: [mse_tx, mse_ris]
    x: iteration
    at: {power_dbm: 6}
    variants: [sapit, state_evolution]
    log: true
