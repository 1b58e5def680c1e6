"""Observations, their operators and networks."""
