"""The entries of `targeting`. Each module has `Settings` and `Hook`."""
