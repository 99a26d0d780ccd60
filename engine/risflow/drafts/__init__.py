"""A graph file while it is being edited: its edits, its forms, its faults and its command."""
