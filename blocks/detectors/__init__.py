"""Soft-input, soft-output MIMO detectors, all with the same ports."""
