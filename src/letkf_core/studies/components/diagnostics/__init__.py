"""The entries of `diagnostics`. Each module has `Settings` and `Hook`."""
