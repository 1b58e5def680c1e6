"""The entries of `inflation`. Each module has `Settings` and `Hook`."""
