"""The surface: plain settings, its hardware, its noise, and the way of a signal past it."""
