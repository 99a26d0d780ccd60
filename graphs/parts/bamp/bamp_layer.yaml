risflow: 1
title: One bilinear layer, which predicts a product and sends messages back to its two factors

params:
  damping: 0.3
  noise_power: 1              # of an observed product; a message brings its own precision

# The loop around a layer feeds its residual back to it.
inputs:
  left: forward.left
  right: forward.right
  observed: backward.observed
  residual: forward.residual
  pace: forward.pace
outputs:
  product: forward.product
  left: backward.left
  right: backward.right
  residual: backward.residual

blocks:
  forward: {type: BilinearForward, damping: $damping}
  backward: {type: BilinearBackward, noise_power: $noise_power}

connections:
  - forward.state -> backward
