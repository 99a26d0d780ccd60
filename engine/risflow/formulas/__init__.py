"""Formulas on the values of ports: arrays with named axes, and an evaluator that runs no code."""
