risflow: 1
title: The least powers for a decoding path, first flat and then for each power block

params: {power_blocks: 1}

inputs: {channel: [flat.channel, shaped.channel], path: [flat.path, shaped.path]}
outputs: {powers: shaped}

blocks:
  flat: {type: PowerControl}
  shaped: {type: gsic_fp, power_blocks: $power_blocks}

connections:
  - flat -> shaped
