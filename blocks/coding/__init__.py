"""Channel codes: encoders, decoders, and the reordering of their bits."""
