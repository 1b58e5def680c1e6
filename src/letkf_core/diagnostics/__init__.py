"""Measures of ensembles, analyses and observations."""
