"""Constellations, and the way from bits to symbols and back."""
