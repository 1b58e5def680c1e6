"""A quasi-geostrophic channel after Rotunno and Bao (1996)."""

from letkf_core.models.qg.channel import CalibratedChannel, QuasiGeostrophic

__all__ = ["CalibratedChannel", "QuasiGeostrophic"]
