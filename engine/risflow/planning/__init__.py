"""From a flowgraph to a checked plan that can be run."""
