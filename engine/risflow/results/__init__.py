"""What a run measured: rows, intervals, and their files."""
