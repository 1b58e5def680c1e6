"""The entries of `operators`. Each module has `Settings` and `Hook`."""
