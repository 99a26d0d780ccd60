risflow: 1
title: Our stand-in for TMP, which passes soft symbols between two AMP detectors

swap_into: sapit_two_step.tx_detector, sapit_two_step.ris_detector    # where a general detector goes

params:
  tx_constellation: qpsk
  ris_constellation: bpsk
  slots: 2
  rounds: 15
  tolerance: 1e-3

inputs:
  received: matched.received
  links: matched.links
  pilots: [tx_message.pilots, ris_message.pilots]
  tx_prior: [tx_node.prior, tx_decoded.prior]         # both optional: the decoders' extrinsic LLRs
  ris_prior: [ris_node.prior, ris_decoded.prior]
outputs:
  tx_extrinsic: tx_demapper
  ris_extrinsic: ris_demapper
  tx_belief: tx_node
  ris_belief: ris_node

blocks:
  matched: {type: LinkMatchedFilter}
  tx_message: {type: sapit_tmp_tx, constellation: $tx_constellation, slots: $slots}
  tx_demapper: {type: Demapper, constellation: $tx_constellation}
  tx_decoded: {type: AddPrior}
  tx_node: {type: DiscreteDenoiser, alphabet: $tx_constellation}
  ris_message: {type: sapit_tmp_ris, constellation: $ris_constellation, slots: $slots}
  ris_demapper: {type: Demapper, constellation: $ris_constellation}
  ris_decoded: {type: AddPrior}
  ris_node: {type: DiscreteDenoiser, alphabet: $ris_constellation}
  stop: {type: Converged, tolerance: $tolerance}

connections:
  - matched -> tx_message, ris_message
  - tx_message -> tx_demapper, tx_node
  - tx_demapper -> tx_decoded.extrinsic
  - tx_node -> ris_message.other
  - ris_message -> ris_demapper, ris_node
  - ris_demapper -> ris_decoded.extrinsic
  - ris_node -> stop

loops:
  passing:
    feedback:
      - ris_node -> tx_message.other
      - tx_decoded.prior -> tx_message.prior
      - ris_decoded.prior -> ris_message.prior
    iterations: $rounds
    until: stop
