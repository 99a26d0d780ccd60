risflow: 1
title: Too many users for the diagonal path in one round, on some channels
extends: gsic_power
params:
  {code: "regular:96,3,6", subcarriers: 48, target_ber: 0.02, elements: 4, antennas: 2, users: 3}
sweep: {users: [3]}
run: {variants: [diagonal], batch: 8}
