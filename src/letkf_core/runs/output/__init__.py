"""What a run leaves on disk: its cycles, their tables and the report."""
