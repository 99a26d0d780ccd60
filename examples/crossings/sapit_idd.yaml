risflow: 1
extends: sapit_coded
title: A surface that sends data, beside twelve users with LDPC codes

params:
  tx_antennas: 12             # the users, each with a word of its own
  tx_words: 12
  tx_code: regular:512,3,6
  rx_antennas: 32
  elements: 64
  pilots: 4
  sub_blocks: 32              # of 8 slots, which hold a word of 256 symbols
  slots: 8
  baseline_qam: 4
  passes: 3

blocks:
  links:
    type: idd_links
    users: $tx_antennas
    antennas: $rx_antennas
    noise_dbm: -100
    direct_exponent: 2.8
    element_gain_db: 6.02

variants:
  sapit: {label: "SAPIT's Algorithm 1"}
  idd:
    label: "IDD's detector in two steps"
    blocks: {receiver: {type: SoftIcMmse, passes: $passes}}
  silent: {extends: random_phase, label: "IDD, surface without data", run: {frames: 200}}

sweep: {power_dbm: {from: 0, to: 8, step: 1}}
run: {frames: 200, batch: 8, variants: [sapit, idd, silent]}
plots: {ber: {y: [ber_tx, ber_ris]}}
