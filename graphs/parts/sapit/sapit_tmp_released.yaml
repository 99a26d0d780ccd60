risflow: 1
title: TMP as its authors released it, which passes hard decisions between two linear solvers

swap_into: sapit_two_step.tx_detector, sapit_two_step.ris_detector    # where a general detector goes

params:
  tx_constellation: qpsk
  ris_constellation: bpsk
  slots: 2
  max_rounds: 10

inputs:
  received: [tx_step.received, ris_step.received]
  links: [tx_step.links, ris_step.links]
  pilots: [tx_step.pilots, ris_step.pilots]
outputs:
  tx_extrinsic: tx_demapper
  ris_extrinsic: ris_demapper
  tx_belief: tx_step.decided
  ris_belief: ris_step.decided

blocks:
  tx_step: {type: TmpTransmitterStep, constellation: $tx_constellation, slots: $slots}
  ris_step: {type: TmpSurfaceStep, constellation: $ris_constellation, slots: $slots}
  tx_demapper: {type: Demapper, constellation: $tx_constellation}
  ris_demapper: {type: Demapper, constellation: $ris_constellation}

connections:
  - tx_step.decided -> ris_step.sent
  - tx_step.estimate -> tx_demapper
  - ris_step.estimate -> ris_demapper

loops:
  passing:
    feedback:
      - tx_step.decided -> tx_step.sent
      - ris_step.decided -> tx_step.data, ris_step.data
    iterations: $max_rounds
