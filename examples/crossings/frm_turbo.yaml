risflow: 1
extends: frm_ber
title: FRM with an LDPC decoder for the user and one for the surface in its loop

params:
  passes: 6
  user_code: nr:2048,2480     # 40 OFDM symbols of 31 QPSK symbols
  ris_code: nr:200,800        # and of 20 bits

blocks:
  user_encoder: {type: sapit_encoder, code: $user_code}
  user_bits: {type: sapit_decoder, code: $user_code}
  ris_data: {streams: 1, length: null}
  ris_encoder: {type: sapit_encoder, code: $ris_code, streams: $groups}
  ris_bits: {type: sapit_decoder, code: $ris_code, streams: $groups}

connections:
  - user_data -> user_encoder -> mapper
  - ris_data -> ris_encoder -> air.bits

loops:
  bmp: {until: null}

variants:
  separate: {label: "Decoders behind the loop"}
  turbo:
    label: Decoders in the loop
    loops:
      bmp:
        feedback:
          - detector.posterior -> moments.states
          - user_bits.extrinsic -> recursions.prior
          - ris_bits.extrinsic -> detector.prior

sweep: {power_dbw: [-7.5]}
run: {frames: 400, batch: 8, variants: [turbo, separate]}
plots: {passes: {y: [ber_user, ber_ris], x: iteration, x_label: Pass}}
