"""Stores made from other stores. Each module has `Settings` and `produce`."""
