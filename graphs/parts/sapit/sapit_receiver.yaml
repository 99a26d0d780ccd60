risflow: 1
title: Algorithm 1, which detects the transmitter and the surface together

swap_into: sapit_two_step.tx_detector, sapit_two_step.ris_detector    # where a general detector goes

params:
  tx_constellation: qpsk
  ris_constellation: bpsk
  pilots: 40
  slots: 2
  max_iterations: 20
  tolerance: 1e-3

inputs:
  received: matched.received
  links: matched.links
  pilots: module_c.pilots
  tx_prior: tx_node.prior     # both optional: the decoders' extrinsic LLRs
  ris_prior: ris_node.prior
outputs:
  tx_extrinsic: tx_demapper
  ris_extrinsic: ris_demapper
  tx_belief: tx_node
  ris_belief: ris_node

blocks:
  matched: {type: LinkMatchedFilter}
  module_a: {type: SecondHopModule}                   # y = G u + H x + w
  module_b: {type: FirstHopModule}                    # c = F x
  ris_message: {type: SurfaceMessage, pilots: $pilots, slots: $slots}
  ris_demapper: {type: Demapper, constellation: $ris_constellation}
  ris_node: {type: DiscreteDenoiser, alphabet: $ris_constellation}
  module_c: {type: BilinearModule, slots: $slots}     # u = s c
  tx_message: {type: TransmitterMessage}
  tx_demapper: {type: Demapper, constellation: $tx_constellation}
  tx_node: {type: DiscreteDenoiser, alphabet: $tx_constellation}
  stop: {type: Converged, tolerance: $tolerance}

connections:
  - matched -> module_a, module_b, tx_message
  - module_a -> ris_message.reflected, module_c.reflected
  - module_b -> ris_message.incident, module_c.incident
  - ris_message -> ris_demapper, ris_node
  - ris_node -> module_c.data
  - module_c.residual -> tx_message.residual
  - module_a.direct -> tx_message.direct
  - tx_message -> tx_demapper, tx_node
  - module_c.posterior -> stop

loops:
  passing:
    feedback:
      - tx_node -> module_a.sent, module_b.sent, tx_message.sent
      - module_c.posterior -> module_a.reflected
      - module_c.residual -> module_b.residual
    iterations: $max_iterations
    until: stop
