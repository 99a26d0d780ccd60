"""Denoisers and the steps of approximate message passing."""
