risflow: 1
title: Both hops in the beam domain, exactly sparse

params: {users: 500, elements: 200, antennas: 100, density: 0.1}

outputs: {hb: hb, hr: hr}

blocks:
  hb:
    {type: SparseFading, rx_antennas: $elements, tx_antennas: $antennas, density: $density, side: tx}
  hr:
    {type: SparseFading, rx_antennas: $users, tx_antennas: $elements, density: $density, side: rx}
