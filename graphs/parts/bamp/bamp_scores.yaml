risflow: 1
title: The NMSE of the data, of Hb and of the unknown rows of Hr

params: {users: 500, elements: 200, antennas: 100, slots: 200, pilots: 100, known_rows: 150}

inputs:
  x: kept_x.estimate
  hb: kept_hb.estimate
  hr: kept_hr.estimate
  diverged: [kept_x.diverged, kept_hb.diverged, kept_hr.diverged]
  true_data: nmse_x_db.truth
  true_hb: nmse_hb_db.truth
  true_hr: true_rows
outputs: {nmse_x_db: nmse_x_db, nmse_hb_db: nmse_hb_db, nmse_hr_db: nmse_hr_db}

blocks:
  kept_x: {type: DiscardDiverged}
  kept_hb: {type: DiscardDiverged}
  kept_hr: {type: DiscardDiverged}
  data: {type: Submatrix, rows: $antennas, first_column: $pilots, columns: $slots - $pilots}
  rows: {type: Submatrix, first_row: $known_rows, rows: $users - $known_rows, columns: $elements}
  true_rows:
    {type: Submatrix, first_row: $known_rows, rows: $users - $known_rows, columns: $elements}
  nmse_x_db: {type: NormalisedError}
  nmse_hb_db: {type: NormalisedError}
  nmse_hr_db: {type: NormalisedError}

connections:
  - kept_x -> data -> nmse_x_db.estimate
  - kept_hb -> nmse_hb_db.estimate
  - kept_hr -> rows -> nmse_hr_db.estimate
  - true_rows -> nmse_hr_db.truth
