risflow: 1
extends: sapit_fig7a
title: "Fig. 7, right: sum rate with 64-QAM and QPSK at 12 dBm"

params: {tx_qam: 64, ris_psk: 4, power_dbm: 12}
