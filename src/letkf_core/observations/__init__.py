"""Observations, their operators, networks and synthesis."""
