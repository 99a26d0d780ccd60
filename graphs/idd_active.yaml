risflow: 1
extends: idd_passive
title: Uplink with an active RIS and iterative detection and decoding
description: >
  The link of idd_passive, with a surface that amplifies, adds noise, and takes a share of the
  users' power. After R. C. G. Porto and R. C. de Lamare, scenario 2, with the printed settings.

params:
  power_dbm: -8               # the power of users and surface together, divided by the users
  surface_share: 0.1
  noise_dbm: -95
  surface_noise_dbm: -95
  surface_at_m: [200, 10]
  direct_exponent: 2.87
  element_gain_db: 0
  design_iterations: 5
  coded_share: 1              # of a user's power, in a coded symbol; Fig. 3 has the code's rate

  # What follows from these. The last two are in units of the receiver's noise.
  power_share: 1 - $surface_share
  surface_power: $surface_share * $users * from_db($power_dbm - $noise_dbm)
  surface_noise: from_db($surface_noise_dbm - $noise_dbm)

blocks:
  links: {power_dbm: $power_dbm + to_db($power_share * $coded_share)}
  design: {type: active_mmse_design, power: $surface_power, noise_power: $surface_noise}
  air: {type: ActiveReflector, power: $surface_power, noise_power: $surface_noise}
  covariance: {type: NoiseCovariance, noise_power: $surface_noise}
  whitener: {type: Whitener}

connections:
  - csi -> covariance
  - surface -> covariance -> whitener
  - known_channel -> whitener
  - noise -> whitener -> detector
  - whitener.channel -> detector

variants:
  no_ris:
    label: No RIS
    extends: passive
    blocks: {design: {type: NoSurface}}
  passive:
    label: Passive RIS
    params: {surface_at_m: [400, 10], surface_share: 0, surface_noise: 0}
    blocks: {design: {type: mmse_design}, air: {type: PassiveReflector}}
  active:
    label: Active RIS
  active_monotone:
    label: Active RIS, monotone design
    blocks: {design: {step: BudgetStep}}
  active_random:
    label: Active RIS, random phases
    blocks:
      budget: {type: PowerBudget, power: $surface_power, noise_power: $surface_noise}
      design: {type: RandomPhases}
    connections: [csi -> budget -> design]
  active_estimated:
    label: Active RIS, estimated CSI
    blocks:
      csi:
        type: dft_estimation
        noise_db: -125 - $noise_dbm
        surface_power: $surface_power
        surface_noise: $surface_noise
  uncoded_active:             # the paper's "linear MMSE"
    label: Uncoded, active RIS
    params: {coded_share: 1}
    blocks:
      data: {length: 512 - 512 % bits_per_symbol($constellation)}
      encoder: null
      decoder: {type: HardDecision}
    connections: [data -> mapper]
    loops: {turbo: null}
  uncoded_passive:
    label: Uncoded, passive RIS
    extends: [uncoded_active, passive]
  uncoded_no_ris:
    label: Uncoded, no RIS
    extends: [uncoded_active, no_ris]
  active_ascent:              # for the same error, but it does not stall at a high SNR
    label: Active RIS, ascent
    blocks: {design: {type: PhaseAscent, objective: mse}}
  passive_ascent: null
  passive_monotone: null
  passive_estimated: null

sweep:
  power_dbm: {from: -11, to: -6, step: 1}

run:
  variants: [no_ris, passive, active, active_monotone, active_estimated, uncoded_active]

plots:
  ber: {y: ber, iterations: [1, $passes]}
  sum_rate:
    y: sum_rate
    iterations: [1, $passes]
    variants: [no_ris, passive, active, active_monotone]
