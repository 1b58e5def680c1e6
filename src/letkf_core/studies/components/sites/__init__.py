"""The choices of an observation group's `sites`. Each module has `Settings` and `positions`."""
