"""Pictures of what a graph has set up: its scene, and the beams of its surfaces."""
