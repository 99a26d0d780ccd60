"""Tables and progress, as text."""
