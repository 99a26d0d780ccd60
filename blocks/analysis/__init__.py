"""Predictions in place of a simulated link: rates, decoder curves and state evolution."""
