risflow: 1
title: State evolution of the SAPIT detector, by quadrature

params:
  tx_constellation: qpsk
  ris_constellation: bpsk
  pilots: 40
  slots: 2
  iterations: 20
  points: 1                   # evolutions at once, each with its own priors

inputs:
  links: [modules_ab.links, module_c.links]
  tx_prior: tx_node.prior     # both optional: the decoders' outputs, as SNRs
  ris_prior: ris_node.prior
outputs:
  tx_sinr: module_c.tx_sinr
  ris_sinr: modules_ab.ris_sinr
  tx_variance: tx_node.variance
  ris_variance: ris_node.variance
  tx_ber: tx_node.ber
  ris_ber: ris_node.ber

blocks:
  modules_ab: {type: HopEvolution, points: $points}
  ris_node: {type: SymbolEvolution, constellation: $ris_constellation, branches: $slots}
  module_c: {type: BilinearEvolution, pilots: $pilots}
  tx_node: {type: SymbolEvolution, constellation: $tx_constellation}

connections:
  - modules_ab -> ris_node -> module_c -> tx_node
  - modules_ab.noise -> module_c.noise
  - modules_ab.direct_sinr -> module_c.direct_sinr

loops:
  cycle:
    feedback:
      - tx_node -> modules_ab.sent, module_c.sent
      - module_c.reflected -> modules_ab.reflected
    iterations: $iterations
