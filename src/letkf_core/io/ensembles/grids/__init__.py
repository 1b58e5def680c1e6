"""Where a file's variables lie in the horizontal."""
