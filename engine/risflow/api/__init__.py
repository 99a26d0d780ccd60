"""The public faces: thin classes over everything below."""
