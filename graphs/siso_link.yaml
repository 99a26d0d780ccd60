risflow: 1
title: One antenna at each end, and a surface between them
description: >
  Both hops are Rayleigh with unit power, and there is no direct link. The received SNR is snr_db
  plus the channel's gain. An outage is a received SNR below threshold_db.

params:
  snr_db: -20                 # of the path through one element
  elements: 16
  phase_bits: 0               # to which the phases are rounded; 0 is any phase
  threshold_db: 0
  constellation: bpsk
  symbols: 1                  # sent over each draw of the channel

blocks:
  # Draw the channels and set the surface. All points of the sweep share this work.
  first_hop: {type: Fading, rx_antennas: $elements, tx_antennas: 1}
  second_hop: {type: Fading, rx_antennas: 1, tx_antennas: $elements}
  links: {type: JoinLinks}
  design: {type: CoPhase}
  surface: {type: SurfaceImpairments, phase_bits: $phase_bits}
  gain: {type: EffectiveChannel}
  gain_db: {type: ChannelGain}

  # What follows from the received SNR.
  channel: {type: LinkBudget, power_dbm: $snr_db, noise_dbm: 0}
  snr: {type: StreamSinr}
  rate: {type: SumRate}
  outage: {type: Outage, threshold_db: $threshold_db}

  # Send and receive.
  data: {type: RandomBits, length: $symbols * bits_per_symbol($constellation)}
  mapper: {type: Mapper, constellation: $constellation}
  air: {type: Propagate}
  noise: {type: Awgn}
  equaliser: {type: OneTapEqualiser}
  demapper: {type: Demapper, constellation: $constellation}
  decide: {type: HardDecision}
  errors: {type: ErrorRate, report: {ber: ber}}

connections:
  - first_hop -> links.to_surface
  - second_hop -> links.from_surface
  - links -> design -> surface -> gain -> channel -> snr -> rate, outage
  - links -> gain -> gain_db
  - data -> mapper -> air -> noise -> equaliser -> demapper -> decide -> errors.decided
  - channel -> air, equaliser
  - data -> errors.sent

presets:                      # the same links as a scenario, for a swap to start from
  links:
    type: scenario
    surface: {elements: $elements}

variants:
  aligned: {label: Aligned phases}
  random_phase:
    label: Random phases
    blocks: {design: {type: RandomPhases}}

sweep:
  snr_db: {from: -26, to: -10, step: 2}

run:
  frames: 1000000
  errors: 1000
  batch: "max(1, min(16384, 2**18 // max($elements, $symbols)))"

plots:
  ber: {y: ber}
  outage: {y: outage}
  rate: {y: rate}
