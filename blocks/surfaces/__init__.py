"""The reconfigurable surface and its hardware."""
