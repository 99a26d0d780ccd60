risflow: 1
title: The three links around a surface, from a NumPy, MATLAB, HDF5 or CSV file

params:
  file: null
  direct: H                   # the variables' names; direct is null if there is no such link
  to_surface: F
  from_surface: G
  axes: null                  # such as "rx tx frame"; the surface is the rx of F and the tx of G
  power_dbm: 0
  noise_dbm: 0
  direct_axes: $axes          # where the links differ
  to_surface_axes: $axes
  from_surface_axes: $axes

outputs: {links: budget}

blocks:
  direct:
    type: null if $direct == null else "ChannelFile"
    file: $file
    variable: $direct
    axes: $direct_axes
  first_hop: {type: ChannelFile, file: $file, variable: $to_surface, axes: $to_surface_axes}
  second_hop: {type: ChannelFile, file: $file, variable: $from_surface, axes: $from_surface_axes}
  join: {type: JoinLinks}
  budget: {type: LinkBudget, power_dbm: $power_dbm, noise_dbm: $noise_dbm}

connections:
  - direct -> join.direct
  - first_hop -> join.to_surface
  - second_hop -> join.from_surface
  - join -> budget
