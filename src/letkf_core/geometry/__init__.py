"""Grids, distances, localization, neighbour search and interpolation."""
