risflow: 1
title: Detect the transmitter and then the surface, each by a general detector

swap_into: sapit_two_step.tx_detector, sapit_two_step.ris_detector    # where a general detector goes

params:
  tx_constellation: qpsk
  ris_constellation: bpsk
  slots: 2
  passes: 1                   # of the two steps
  widely_linear: true         # for each detector that has them
  orthogonal: true

inputs:
  received: [tx_model.received, ris_model.received]
  links: [tx_model.links, ris_model.links]
  pilots: [tx_model.pilots, ris_model.pilots]
  tx_prior: tx_decoded.prior  # both optional: the decoders' extrinsic LLRs
  ris_prior: ris_decoded.prior
outputs:
  tx_extrinsic: tx_detector
  ris_extrinsic: ris_detector
  tx_belief: tx_symbols
  ris_belief: ris_symbols

blocks:
  tx_model: {type: TransmitterModel, slots: $slots}
  tx_detector: {type: SoftIcMmse, constellation: $tx_constellation, widely_linear: $widely_linear}
  tx_decoded: {type: AddPrior}
  tx_symbols: {type: SoftMapper, constellation: $tx_constellation}
  ris_model: {type: SurfaceModel, constellation: $ris_constellation, slots: $slots}
  ris_detector: {type: SoftIcMmse, constellation: $ris_constellation, widely_linear: $widely_linear}
  ris_decoded: {type: AddPrior}
  ris_symbols: {type: SoftMapper, constellation: $ris_constellation}

connections:
  - tx_model -> tx_detector -> tx_decoded -> tx_symbols -> ris_model.sent
  - tx_model.channel -> tx_detector
  - ris_model -> ris_detector -> ris_decoded -> ris_symbols
  - ris_model.channel -> ris_detector

loops:
  passing:
    feedback:
      - ris_symbols -> tx_model.data
      - tx_decoded.prior -> tx_detector.prior
      - ris_decoded.prior -> ris_detector.prior
    iterations: $passes
