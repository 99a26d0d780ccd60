"""The steps of the bilinear estimator of Wei et al., and of its baselines."""
