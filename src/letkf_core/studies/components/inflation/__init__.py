"""The entries of `inflation`."""
