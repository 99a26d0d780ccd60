risflow: 1
title: Set a surface that sends no data, and give the channel that results

swap_into: sapit_fixed_surface.start      # where a design that gives only a reflection goes

params:
  start: RandomPhases         # or NoSurface
  phase_bits: 0
  phase_noise_deg: 0
  min_amplitude: 1

inputs: {links: [start.links, channel.links]}
outputs: {channel: channel, reflection: surface}

blocks:
  start: {type: $start}
  surface:
    type: SurfaceImpairments
    phase_bits: $phase_bits
    phase_noise_deg: $phase_noise_deg
    min_amplitude: $min_amplitude
  channel: {type: EffectiveChannel}

connections:
  - start -> surface -> channel
