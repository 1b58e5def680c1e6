"""The model of Lorenz (1996)."""

from letkf_core.models.lorenz96.model import HOURS_PER_TIME_UNIT, Lorenz96

__all__ = ["HOURS_PER_TIME_UNIT", "Lorenz96"]
