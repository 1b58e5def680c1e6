"""The `letkf` command."""
