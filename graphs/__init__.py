"""The prebuilt graph files, and in ``parts`` the sub-graphs that they share."""
