"""Readers of the array files that users bring."""
