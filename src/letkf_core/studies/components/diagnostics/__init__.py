"""The entries of `diagnostics`."""
