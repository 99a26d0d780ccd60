"""Choosing reflections, filters and powers, whole or step by step."""
