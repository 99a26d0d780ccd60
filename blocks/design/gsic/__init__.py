"""The steps of the power and phase design of Yue, Liu and Yuan."""
