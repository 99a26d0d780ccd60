risflow: 1
title: Rates of an OFDM uplink whose RIS sends data by frequency hopping
description: >
  A user sends OFDM to a base station. Each element of a surface adds a bit of its own, by moving
  its reflection up one subcarrier or not (FRM). The phases are designed for the sum rate.
  After W. Yan, X. Yuan and X. Cao.

params:
  elements: 128
  antennas: 8
  subcarriers: 16             # the last one stays empty
  power_dbw: 0                # on each subcarrier
  noise_dbw: -60
  modulation: hopping         # or on_off, or none
  groups: $elements           # each sends one bit in an OFDM symbol
  prefix: 12
  design_power_dbw: $power_dbw
  design_iterations: 200

  # The paper leaves its link budget open.  Read literally:
  fitted_gain_db: -3          #   0; this value is a fit to the rate gaps that the paper states
  array_gain: false           #   true: each element's gain is multiplied by their number
  normalise_hops: false       #   true: the taps of each hop sum to power 1
  cascade_exponent: 1         #   1, although free space has 2

  # An ideal surface.
  phase_bits: 0               # 0 is any phase
  phase_noise_deg: 0
  min_amplitude: 1

blocks:
  # Draw the channels.
  taps:
    type: frm_links
    antennas: $antennas
    elements: $elements
    surface_gain_db: 5 + $fitted_gain_db + (to_db($elements) if $array_gain else 0)
    cascade_exponent: $cascade_exponent
    normalise_hops: $normalise_hops
  response: {type: LinkResponse, subcarriers: $subcarriers, prefix: $prefix}
  links: {type: LinkBudget, power_dbm: $power_dbw + 30, noise_dbm: $noise_dbw + 30}

  # Set the surface. Other designs: frm_ao, frm_lbfgs, RandomPhases.
  design_links: {type: LinkBudget, power_dbm: $design_power_dbw + 30, noise_dbm: $noise_dbw + 30}
  design: {type: frm_rao, modulation: $modulation, iterations: $design_iterations}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude

  # Measure.
  paths: {type: ModulatedResponse, modulation: $modulation, groups: $groups}
  rates: {type: ModulationRates}

connections:
  - taps -> response -> links -> paths -> rates
  - response -> design_links -> design -> surface -> paths

variants:
  frm: {label: FRM}
  frm_random:
    label: FRM, random phases
    blocks: {design: {type: RandomPhases}}
  orm:
    label: On-off
    params: {modulation: on_off}
  orm_random: {extends: [orm, frm_random], label: "On-off, random phases"}
  ris_ofdm:
    label: RIS without data
    params: {modulation: none}
  ris_ofdm_random: {extends: [ris_ofdm, frm_random], label: "RIS without data, random phases"}
  no_ris:
    extends: ris_ofdm
    label: No RIS
    blocks: {design: {type: NoSurface}}

  # These run only if --variant names them.
  frm_ao:
    label: FRM by AO
    blocks: {design: {type: frm_ao}}
  frm_lbfgs:
    label: FRM by L-BFGS
    blocks: {design: {type: frm_lbfgs}}
  frm_literal:
    label: FRM, literal link budget
    params: {fitted_gain_db: 0, array_gain: true, normalise_hops: true}

sweep:
  elements: [32, 64, 128, 256]

run:
  frames: 32
  batch: 8
  variants: [frm, frm_random, orm, orm_random, ris_ofdm, ris_ofdm_random, no_ris]

plots:                        # a bound is drawn no higher than the groups' bits allow
  sum_rate:
    y: sum_rate
    cap: {sum_rate: $user_rate + $groups / $subcarriers}
    y_label: Sum rate, upper bound (bit per subcarrier)
  user_and_ris_rate:
    y: [user_rate, ris_rate]
    cap: {ris_rate: $groups / $subcarriers}
    title: The user's rate, and an upper bound on the surface's
  design:
    y: design_rate
    x: iteration
    at: {elements: 128}
    y_label: The design's objective (bit per subcarrier)
    title: The bound that the design raises, which takes one bit per element
