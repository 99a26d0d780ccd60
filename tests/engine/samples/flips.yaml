risflow: 1
title: A binary symmetric channel
params: {p: 0.01, length: 40, folder: ""}
blocks:
  data: {type: RandomBits, length: $length}
  channel: {type: Flip, p: $p}
  trouble: {type: Trouble, folder: $folder}
  errors: {type: ErrorRate}
connections:
  - data -> channel -> trouble -> errors.decided
  - data -> errors.sent
variants:
  plain: {}
  worse: {blocks: {channel: {p: 2 * $p}}}
sweep:
  p: [1e-3, 1e-2]
run: {frames: 200, errors: 0, batch: 16}
