"""Flowgraphs, and the files that describe them."""
