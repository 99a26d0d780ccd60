"""Channel codes: encoders, soft-output decoders and interleavers."""
