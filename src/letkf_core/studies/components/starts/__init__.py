"""The choices of `start`."""
