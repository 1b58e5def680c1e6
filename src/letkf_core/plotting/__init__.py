"""One style and the shared kinds of plot. Needs matplotlib."""
