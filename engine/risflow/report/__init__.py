"""What a run shows: results, tables, plots and diagrams."""
