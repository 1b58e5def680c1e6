"""Stores made from other stores."""
