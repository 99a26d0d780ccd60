risflow: 1
extends: frm_rate
title: Bilinear detection with a frequency-hopping RIS
description: >
  The system of frm_rate sends uncoded data. The receiver detects the user's symbols and the
  surface's bits in turns, by bilinear message passing (BMP). After W. Yan, X. Yuan and X. Cao.

params:
  power_dbw: 0
  antennas: 8
  subcarriers: 32
  groups: 20                  # each sends one bit in an OFDM symbol
  group_size: 4
  elements: $groups * $group_size
  constellation: qpsk
  symbols: 40                 # OFDM symbols in a frame, which is one draw of the channel
  passes: 10                  # of the receiver, at most
  robust_passes: 20           # of the receiver in frm_robust
  design_power_dbw: 0         # one design serves the whole sweep

blocks:
  # No rates here.
  rates: null
  design.design_rate: null
  design.cost: {report: {}}
  design: {tolerance: 0}      # all iterations run, since the least turn of a phase can tip a bit

  # Send.
  user_data: {type: RandomBits}
  mapper: {type: Mapper, constellation: $constellation}
  ris_data: {type: RandomBits, streams: $groups, length: $symbols}
  air: {type: ModulatingReflector, modulation: $modulation}
  noise: {type: Awgn}

  # Detect the user's symbols, given a belief about the surface's bits ...
  moments: {type: GainMoments}
  combiner: {type: ChainCombiner}
  recursions: {type: ForwardBackward, constellation: $constellation}

  # ... and the surface's bits, as BPSK, given a belief about the user's symbols.
  model: {type: SurfaceBitModel}
  detector: {type: Gamp, denoiser: bpsk}        # or EpSolver, or any general detector
  settled: {type: Converged, tolerance: 0.002, relative: false}

  # Measure after each pass.
  user_bits: {type: HardDecision}
  user_errors: {type: ErrorRate, each_iteration: bmp, report: {ber: ber_user}}
  ris_llr: {type: Demapper, constellation: bpsk}
  ris_bits: {type: HardDecision}
  ris_errors: {type: ErrorRate, each_iteration: bmp, report: {ber: ber_ris}}

connections:
  - user_data -> mapper -> air -> noise -> moments -> combiner
  - links -> air
  - surface -> air
  - ris_data -> air
  - paths -> moments, model
  - combiner.forward -> recursions.forward
  - combiner.backward -> recursions.backward
  - recursions.posterior -> model -> detector -> settled
  - moments -> model
  - model.channel -> detector.channel
  - recursions -> user_bits -> user_errors.decided
  - detector.extrinsic -> ris_llr -> ris_bits -> ris_errors.decided
  - user_data -> user_errors.sent
  - ris_data -> ris_errors.sent

loops:
  bmp:
    feedback: [detector.posterior -> moments.states]
    iterations: $passes
    until: settled

presets:                      # a general detector goes into this part
  detector: {type: frm_detector}

variants:
  frm_robust:                 # ours, for QAM and for high powers
    label: FRM, annealed BMP (ours)
    blocks:
      annealing: {type: NoiseAnnealing}
      detector: {iterations: 40, damping: 0.4}    # larger steps now and then fail to converge
    connections:
      - moments -> annealing
      - annealing.chain -> combiner.chain
      - annealing.noise -> model.noise
    loops:                    # beliefs can look settled while the noise still falls
      bmp: {iterations: $robust_passes, until: null}
  oracle_user:                # the bound on ber_user: exact detection, told the surface's bits
    label: FRM, RIS bits known
    blocks:
      true_states: {type: Mapper, constellation: bpsk}
      combiner: null
      ris_errors: {report: {}}
    connections: [ris_data -> true_states -> moments.states, moments -> recursions]
    loops: {bmp: null}
  oracle_ris:                 # the bound on ber_ris: its detector is told the user's symbols
    label: FRM, user symbols known
    blocks: {user_errors: {report: {}}}
    connections: [mapper -> model.symbols]
    loops: {bmp: null}
  frm_time_domain:            # the same link, sample by sample
    label: FRM in the time domain
    blocks:
      tap_links: {type: LinkBudget, power_dbm: $power_dbw + 30, noise_dbm: $noise_dbw + 30}
      modulator:
        {type: OfdmModulator, subcarriers: $subcarriers, prefix: $prefix, null_carriers: [-1]}
      air: {type: ModulatingTapReflector, subcarriers: $subcarriers, prefix: $prefix}
      demodulator: {type: OfdmDemodulator, subcarriers: $subcarriers, prefix: $prefix}
    disconnect: [links -> air, mapper -> air, air -> noise]
    connections: [taps -> tap_links -> air, mapper -> modulator -> air -> demodulator -> noise]

sweep:
  power_dbw: {from: -6, to: 4, step: 2}

run:
  frames: 120
  errors: 0
  batch: 4
  target: 0.0001
  variants: [frm, frm_random, orm, oracle_user, oracle_ris]

plots:
  ber: {y: [ber_user, ber_ris]}
  convergence: {y: [ber_user, ber_ris], x: iteration, at: {power_dbw: -4}}
