"""Predictions that need no simulation of symbols: rates and state evolution."""
