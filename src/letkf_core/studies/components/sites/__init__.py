"""The choices of an observation group's `sites`."""
