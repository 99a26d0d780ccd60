risflow: 1
title: Joint channel estimation and signal recovery through a RIS (BAMP and BUTAMP)
description: >
  A base station sends X through a surface: Y = Hr diag(phi) Hb X + W, in the beam domain. Two
  bilinear layers find both channels and the data, from pilots and some known rows of Hr.
  After L. Wei, C. Huang, Q. Guo, Z. Yang, Z. Zhang, C. Yuen and M. Debbah.

params:
  snr_db: 20                  # of an entry of Y
  users: 500                  # K
  antennas: 100               # M
  elements: 200               # N
  slots: 200                  # T
  pilots: 100                 # Tp, among the slots
  known_rows: 150             # Kp
  density: 0.1                # of both channels
  data_symbols: gaussian      # or dft, or a constellation such as qam16
  pilot_symbols: gaussian
  configurations: 16          # of the surface, for PARAFAC
  training_slots: 2 * $elements   # for known rows from BiG-AMP
  uniform_sines: $usual_sines # of the angles off the grid; if false, the angles are uniform
  residual: $usual_residual   # report how well the estimates explain Y

  damping: $usual_damping     # the weight of a new value
  iterations: $usual_iterations
  restarts: 2                 # after divergence, each with half the damping
  usual_damping: 0.3          # a variant changes these four, so that yours hold for all variants
  usual_iterations: 300
  usual_sines: false
  usual_residual: false
  noise_power: $elements * $antennas / from_db($snr_db)

blocks:
  # Draw the channels and the signal.
  channels:
    type: bamp_sparse_channels
    users: $users
    elements: $elements
    antennas: $antennas
    density: $density
  phases: {type: RandomPhases, elements: $elements}
  surface: {type: SurfaceImpairments, phase_bits: 2}
  pilot_source: {type: RandomSymbols, streams: $antennas, length: $pilots, kind: $pilot_symbols}
  data: {type: RandomSymbols, streams: $antennas, length: $slots - $pilots, kind: $data_symbols}
  frame: {type: PilotFrame}

  # Send it: U = Hb X, and Y = Q U + W with Q = Hr diag(phi).
  first_hop: {type: Propagate}
  true_q: {type: PhaseShift}
  second_hop: {type: Propagate}
  noise: {type: Awgn, noise_power: $noise_power}

  # Receive.
  rows: {type: KnownRows, rows: $known_rows}
  known_q: {type: PhaseShift}
  restart: {type: Restart}
  receiver:
    type: bamp_two_layers
    noise_power: $noise_power
    density: $density
    damping: $damping
    iterations: $iterations
    tolerance: 0.001 / sqrt(from_db($snr_db))   # far below the noise, in amplitude
    restarts: $restarts
  hr: {type: PhaseShift, inverse: true}

  # Measure.
  scores:
    type: bamp_scores
    users: $users
    elements: $elements
    antennas: $antennas
    slots: $slots
    pilots: $pilots
    known_rows: $known_rows
  diverged: {type: FlagRate}
  residual_db: {type: "'CascadeResidual' if $residual else null", noise_power: $noise_power}
  unidentifiable:
    type: Identifiability
    users: $users
    elements: $elements
    antennas: $antennas
    slots: $slots
    pilots: $pilots
    known_rows: $known_rows
    density: $density

connections:
  - phases -> surface -> true_q, known_q, hr
  - data -> frame.data, scores.true_data
  - pilot_source -> frame.pilots
  - channels.hb -> first_hop, scores.true_hb
  - channels.hr -> true_q, rows, scores.true_hr, unidentifiable
  - true_q -> second_hop.channel
  - frame -> first_hop -> second_hop -> noise -> receiver.received
  - frame.known -> receiver.known_x
  - rows -> known_q -> receiver.known_q
  - restart -> receiver.pace
  - receiver.x -> scores.x
  - receiver.hb -> scores.hb
  - receiver.q -> hr -> scores.hr
  - receiver.diverged -> scores.diverged, diverged
  - noise -> residual_db.received
  - receiver.q -> residual_db.left
  - receiver.hb -> residual_db.middle
  - receiver.x -> residual_db.right

loops:
  attempts:
    feedback: [receiver.diverged -> restart.diverged]
    iterations: 1 + $restarts
    until: receiver.stable

variants:
  bamp: {label: BAMP}
  butamp:
    label: BUTAMP
    params: {usual_damping: 0.5, usual_iterations: 40}
    blocks: {receiver: {type: bamp_unitary, antennas: $antennas}}
  undamped:
    label: Undamped alternation
    params: {usual_iterations: 10, restarts: 0}
    blocks: {receiver: {type: bamp_alternating}}

  # Baselines.
  bigamp_ls:
    label: BiG-AMP + LS
    blocks: {receiver: {type: bamp_two_stages, users: $users, antennas: $antennas, pilots: $pilots}}
  bamp_ls:
    label: BAMP on pilots + LS
    extends: bigamp_ls
    blocks: {receiver.channels: {type: bamp_two_layers}}
  oracle:
    label: Oracle
    blocks: {receiver: {type: bamp_oracle}, restart: null, diverged: null}
    disconnect: [scores.diverged]
    connections:
      - frame -> receiver.true_x
      - channels.hb -> receiver.true_hb
      - true_q -> receiver.true_q
    loops: {attempts: null}
  known_supports:             # side information: where both channels are zero
    label: BAMP, supports known
    blocks:
      hb_support: {type: KnownSupport}
      q_support: {type: KnownSupport}
      receiver.hb: {type: GaussianDenoiser, variance: 1 / $density}
      receiver.q: {type: GaussianDenoiser, variance: 1 / $density}
    connections:
      - channels.hb -> hb_support -> receiver.known_hb
      - true_q -> q_support -> receiver.known_q
      - known_q -> q_support.known

  # Other priors, other knowledge and other channels.
  gaussian_priors:            # as the paper prints them
    label: BAMP, Gaussian priors
    blocks: {receiver.hb: GaussianDenoiser, receiver.q: GaussianDenoiser}
  qam:
    label: BAMP, 16-QAM
    params: {data_symbols: qam16, pilot_symbols: qam16}
    blocks: {receiver.x: {type: DiscreteDenoiser, alphabet: qam16}}
  parafac:
    label: BAMP, rows from PARAFAC
    blocks: {rows: {type: bamp_parafac, configurations: $configurations, noise_power: $noise_power}}
    connections: [channels.hb -> rows.hb, pilot_source -> rows.pilots]
  bigamp_rows:
    label: BAMP, rows from BiG-AMP
    blocks:
      rows:
        type: bamp_bigamp_rows
        users: $users
        elements: $elements
        antennas: $antennas
        density: $density
        noise_power: $noise_power
        slots: $training_slots
    connections: [channels.hb -> rows.hb, pilot_source -> rows.pilots]
  off_grid:
    label: Off grid, sparse prior
    params: {usual_iterations: 80}
    blocks:
      channels: {type: "'bamp_sine_channels' if $uniform_sines else 'bamp_ray_channels'"}
  off_grid_mixture:
    label: Off grid, learned mixture
    extends: off_grid
    blocks: {receiver.hb: MixtureDenoiser, receiver.q: MixtureDenoiser}
  off_grid_neighbours:
    label: Off grid, mixture by neighbours
    extends: off_grid_mixture
    blocks: {receiver.hb: {neighbours: columns}, receiver.q: {neighbours: rows}}
  off_grid_paths:
    label: Off grid, prior on paths
    extends: off_grid
    params: {usual_iterations: 100, usual_sines: true, usual_residual: true}
    blocks: {receiver.hb: {type: PathDenoiser, side: tx}, receiver.q: PathDenoiser}

  # Told neither the noise power nor the density.
  learning:
    label: BAMP, noise and density learned
    params: {usual_residual: true}
    blocks:
      receiver: {type: bamp_noise_learning}
      receiver.hb: {type: SparsityLearner, report: {density: density_hb}}
      receiver.q: {type: SparsityLearner, report: {density: density_hr}}
  off_grid_learning:
    label: Off grid, paths, noise and density learned
    extends: off_grid_paths
    blocks:
      receiver: {type: bamp_noise_learning}
      receiver.hb: {type: PathDenoiser, side: tx, density: 0.25}    # only the start
      receiver.q: {type: PathDenoiser, density: 0.25}

sweep:
  snr_db: [0, 10, 20, 30]

run: {frames: 3, batch: 1, errors: 0, variants: [bamp, butamp, bigamp_ls, oracle]}

plots:
  nmse: {y: [nmse_x_db, nmse_hb_db, nmse_hr_db]}
