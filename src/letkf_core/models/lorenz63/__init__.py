"""The model of Lorenz (1963)."""

from letkf_core.models.lorenz63.model import Lorenz63

__all__ = ["Lorenz63"]
