"""Precoding: precoders, their use on signals and channels, and each user's equaliser."""
