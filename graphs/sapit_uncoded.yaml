risflow: 1
title: Transmitter and RIS send at once (SAPIT), uncoded
description: >
  A transmitter sends QAM while every element of a surface sends PSK by switching its phase.
  One message-passing receiver detects both. After W. Jiang and X. Yuan, Figs. 5 and 6, left.

params:
  power_dbm: 12               # for each antenna
  tx_antennas: 64
  rx_antennas: 512
  elements: 512
  pilots: 40                  # elements that send known symbols
  sub_blocks: 100             # in a frame; the paper has 1000
  slots: 2                    # channel uses for each setting of the surface
  direct_link: false
  tx_qam: 4                   # the sizes of the two constellations
  ris_psk: 2
  iterations: 20
  rounds: 15                  # of TMP

  # The baselines, whose surface sends no data.
  baseline_qam: 512
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

  # These follow from the above.
  data_elements: $elements - $pilots
  tx_length: $sub_blocks * $slots * round(log2($tx_qam))
  ris_length: $sub_blocks * round(log2($ris_psk))

blocks:
  links:
    type: sapit_links
    power_dbm: $power_dbm
    tx_antennas: $tx_antennas
    rx_antennas: $rx_antennas
    elements: $elements
    direct_link: $direct_link

  # Send: y = (G diag(s) F + H) x + w.
  tx_data: {type: RandomBits, streams: $tx_antennas, length: $tx_length}
  tx_mapper: {type: Mapper, constellation: "qam${tx_qam}"}
  ris_data: {type: RandomBits, streams: $data_elements, length: $ris_length}
  ris_mapper: {type: Mapper, constellation: "psk${ris_psk}"}
  surface:
    type: SurfaceModulator
    constellation: "psk${ris_psk}"
    pilots: $pilots
    direct_link: $direct_link
  air: {type: SwitchingReflector, slots: $slots}
  noise: {type: Awgn}

  # Receive: Algorithm 1, in firing order.
  csi: {type: PerfectCsi}
  matched: {type: LinkMatchedFilter}
  module_a: {type: SecondHopModule}                   # y = G u + H x + w
  module_b: {type: FirstHopModule}                    # c = F x
  ris_message: {type: SurfaceMessage, pilots: $pilots, slots: $slots}
  ris_node: {type: DiscreteDenoiser, alphabet: "psk${ris_psk}"}
  module_c: {type: BilinearModule, slots: $slots}     # u = s c
  tx_message: {type: TransmitterMessage}
  tx_node: {type: DiscreteDenoiser, alphabet: "qam${tx_qam}"}
  stop: {type: Converged, tolerance: 1e-3, optional: true}

  # Decide and measure.
  tx_demapper: {type: Demapper, constellation: "qam${tx_qam}"}
  tx_decoder: {type: HardDecision}
  ris_demapper: {type: Demapper, constellation: "psk${ris_psk}"}
  ris_decoder: {type: HardDecision}
  ber_tx: {type: ErrorRate, report: {ber: ber_tx}}
  ber_ris: {type: ErrorRate, report: {ber: ber_ris}}
  mse_tx: {type: MeanSquaredError, each_iteration: receiver, optional: true}
  mse_ris: {type: MeanSquaredError, each_iteration: receiver, optional: true}

connections:
  - tx_data -> tx_mapper -> air -> noise -> matched
  - ris_data -> ris_mapper -> surface -> air
  - links -> air
  - links -> csi -> matched -> module_a, module_b, tx_message

  - module_a -> ris_message.reflected, module_c.reflected
  - module_b -> ris_message.incident, module_c.incident
  - ris_message -> ris_node -> module_c.data
  - surface.pilots -> module_c.pilots
  - module_c.residual -> tx_message.residual
  - module_a.direct -> tx_message.direct
  - tx_message -> tx_node
  - module_c.posterior -> stop

  - tx_message -> tx_demapper -> tx_decoder -> ber_tx.decided
  - ris_message -> ris_demapper -> ris_decoder -> ber_ris.decided
  - tx_data -> ber_tx.sent
  - ris_data -> ber_ris.sent
  - tx_node -> mse_tx.estimate
  - ris_node -> mse_ris.estimate
  - tx_mapper -> mse_tx.truth
  - ris_mapper -> mse_ris.truth

loops:
  receiver:
    feedback:
      - tx_node -> module_a.sent, module_b.sent, tx_message.sent
      - module_c.posterior -> module_a.reflected
      - module_c.residual -> module_b.residual
    iterations: $iterations
    until: stop

groups:                       # for --swap receiver=
  receiver:
    type: sapit_receiver
    blocks: [matched, module_a, module_b, ris_message, ris_node, module_c, tx_message, tx_node, stop,
             tx_demapper, ris_demapper]
    inputs:
      received: matched.received
      links: matched.links
      pilots: module_c.pilots
      tx_prior: tx_node.prior
      ris_prior: ris_node.prior
    outputs:
      tx_extrinsic: tx_demapper.extrinsic
      ris_extrinsic: ris_demapper.extrinsic
      tx_belief: tx_node.posterior
      ris_belief: ris_node.posterior
    params:
      tx_constellation: qam${tx_qam}
      ris_constellation: psk${ris_psk}
      pilots: $pilots
      slots: $slots
      max_iterations: $iterations
      rounds: $rounds

variants:
  sapit: {label: SAPIT}

  state_evolution:
    label: State evolution
    blocks:
      links: {fading: NoFading}
      evolution:
        type: sapit_evolution
        tx_constellation: "qam${tx_qam}"
        ris_constellation: "psk${ris_psk}"
        pilots: $pilots
        slots: $slots
        iterations: $iterations
      ber_tx: {type: Average, report: {mean: ber_tx}}
      ber_ris: {type: Average, report: {mean: ber_ris}}
      mse_tx: {type: Average, each_iteration: evolution.cycle}
      mse_ris: {type: Average, each_iteration: evolution.cycle}
    connections:
      - links -> evolution
      - evolution.tx_ber -> ber_tx
      - evolution.ris_ber -> ber_ris
      - evolution.tx_variance -> mse_tx
      - evolution.ris_variance -> mse_ris

  oracle_tx:
    label: Oracle, surface known
    blocks: {ber_ris: null, mse_ris: null}
    connections: [ris_mapper -> module_c.data]

  oracle_ris:
    label: Oracle, transmitter known
    blocks: {ber_tx: null, mse_tx: null}
    connections: ["tx_mapper -> module_a.sent, module_b.sent, tx_message.sent"]
    loops:
      receiver:
        feedback:
          - module_c.posterior -> module_a.reflected
          - module_c.residual -> module_b.residual

  imperfect_csi:
    label: CSI error -20 dB
    blocks: {csi: {type: NoisyCsi, nmse_db: -20}}

  tmp:                        # stronger than the code that its authors released
    label: TMP, our stand-in
    blocks:
      module_a: null
      module_b: null
      module_c: null
      tx_message: {type: sapit_tmp_tx, constellation: "qam${tx_qam}", slots: $slots}
      ris_message: {type: sapit_tmp_ris, constellation: "psk${ris_psk}"}
    connections:
      - matched -> tx_message, ris_message
      - surface.pilots -> tx_message.pilots, ris_message.pilots
      - tx_node -> ris_message.other
      - ris_node -> stop
    loops:
      receiver: {feedback: [ris_node -> tx_message.other], iterations: $rounds}

  tmp_released:
    label: TMP as released
    on_request: true
    blocks: {receiver: sapit_tmp_released}

  beamforming:
    label: Passive beamforming
    params: {tx_qam: $baseline_qam}
    blocks:
      design:
        type: sapit_beamforming
        phase_bits: $phase_bits
        phase_noise_deg: $phase_noise_deg
        min_amplitude: $min_amplitude
      air: {type: PassiveReflector}
      tx_demapper: {type: SoftIcMmse}
      ber_ris: null
      mse_ris: null
      mse_tx: null
    connections:
      - links -> design -> tx_demapper
      - design.reflection -> air
      - noise -> tx_demapper
    run: {frames: 2}

  random_phase:
    extends: beamforming
    label: Random phases
    blocks: {design: {type: sapit_fixed_surface}}

  no_ris:                     # needs direct_link
    extends: beamforming
    label: No RIS
    blocks: {design: {type: sapit_fixed_surface, start: NoSurface}}

sweep:
  power_dbm: {from: 6, to: 14, step: 2}

run:
  frames: 10
  errors: 0
  batch: 1
  variants: [sapit, state_evolution, oracle_tx, oracle_ris, tmp, beamforming]

plots:
  ber: {y: [ber_tx, ber_ris]}
  mse:
    y: [mse_tx, mse_ris]
    x: iteration
    at: {power_dbm: 12}
    variants: [sapit, state_evolution]
    log: true
