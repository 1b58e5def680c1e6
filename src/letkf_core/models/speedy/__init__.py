"""SPEEDY, a global atmosphere, with its B and its network of rawinsondes."""

from letkf_core.models.speedy.model import FIELDS, LATITUDES, LEVELS, UNITS, Speedy, land_fraction

__all__ = ["FIELDS", "LATITUDES", "LEVELS", "UNITS", "Speedy", "land_fraction"]
