risflow: 1
extends: idd_passive
title: Uplink whose pilots pass an impaired surface, with phase noise that the receiver is not told

params: {phase_bits: 2, phase_noise_deg: 30, pilot_noise_db: -25}

variants:
  not_told:
    label: Pilots through the impaired surface
    blocks:
      patterns: {type: SurfacePatterns, groups: $elements, binary: $phase_bits == 1}
      true_patterns:
        type: SurfaceImpairments
        phase_bits: $phase_bits
        phase_noise_deg: $phase_noise_deg
        min_amplitude: $min_amplitude
      pilots: {type: DftPilots, noise_power: from_db($pilot_noise_db)}
      csi: {type: LeastSquaresLinks}

      # What the receiver expects of the surface, during the pilots and during the data.
      known_patterns: {type: SurfaceImpairments, phase_bits: $phase_bits, min_amplitude: $min_amplitude}
      known_surface: {type: SurfaceImpairments, phase_bits: $phase_bits, min_amplitude: $min_amplitude}
    disconnect: [links -> csi, surface -> known_channel]
    connections:
      - links -> pilots -> csi
      - patterns -> true_patterns -> pilots
      - patterns -> known_patterns -> csi
      - design -> known_surface -> known_channel

run: {variants: [no_ris, passive_estimated, not_told]}
