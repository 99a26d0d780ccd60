"""What a run reports: each block gives a number per frame."""
