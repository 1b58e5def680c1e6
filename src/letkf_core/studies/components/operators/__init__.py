"""The entries of `operators`."""
