"""The entries of `targeting`."""
