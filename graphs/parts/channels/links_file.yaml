risflow: 1
title: The three links around a surface, from a NumPy or MATLAB file

params:
  file: null
  direct: H                   # the variables' names
  to_surface: F
  from_surface: G
  axes: null                  # such as "rx tx frame"; the surface is the rx of F and the tx of G
  power_dbm: 0
  noise_dbm: 0

outputs: {links: budget}

blocks:
  direct: {type: ChannelFile, file: $file, variable: $direct, axes: $axes}
  first_hop: {type: ChannelFile, file: $file, variable: $to_surface, axes: $axes}
  second_hop: {type: ChannelFile, file: $file, variable: $from_surface, axes: $axes}
  join: {type: JoinLinks}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - direct -> join.direct
  - first_hop -> join.to_surface
  - second_hop -> join.from_surface
  - join -> budget
