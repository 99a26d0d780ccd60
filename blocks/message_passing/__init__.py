"""Denoisers, solvers and the steps of receivers that pass messages."""
