"""Running plans: batches, Monte Carlo sweeps, workers and checkpoints."""
