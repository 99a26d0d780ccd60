"""Orthogonal frequency-division multiplexing."""
