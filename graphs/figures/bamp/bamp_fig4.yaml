risflow: 1
extends: bamp
title: "Fig. 4: BAMP and BUTAMP against BiG-AMP + LS"
description: >
  The paper gives neither its SNR nor its density, which is 0.1 here. It averages 500 draws, and this
  run 8.

variants:
  bigamp_ls: {extends: bigamp_ls, label: "BiG-AMP + LS, 100 pilots"}
  bigamp_ls_150:
    extends: bigamp_ls
    label: BiG-AMP + LS, 150 pilots
    params: {pilots: 150}
  oracle: {extends: oracle, label: Oracle (not in the paper)}

run: {frames: 8, variants: [bamp, butamp, bigamp_ls, bigamp_ls_150, oracle]}
