"""What compiled kernels share: the switch to them, the compiler's options, and explicit vectors."""

LANES = 16
"""The numbers in a vector. For int16, ``load`` and ``full`` give twice as many: a cache line."""
