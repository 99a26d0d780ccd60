"""Choosing reflection coefficients, filters and powers."""
