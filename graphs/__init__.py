"""The prebuilt graph files, the ``parts`` that they share, and the ``figures`` of the papers."""
