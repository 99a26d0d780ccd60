"""Port types and numerics that lie below all stages."""
