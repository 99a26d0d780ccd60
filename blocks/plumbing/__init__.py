"""Blocks that hold a graph together: they stop or restart a loop, or cut an array."""
