"""How much weight an observation has at a distance. The weight multiplies R⁻¹, once.

With `max_observations`, a local analysis takes only so many of the observations that it could use:
those nearest in the horizontal. Missing ones do not count, nor do those that vertical localization
or coupling keeps from the field. At equal distances the larger vertical weight wins.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, positive, whole_number

# Edges are inclusive. This keeps a point that lies on one inside, whatever its rounding.
EDGE_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Gaussian:
    """exp(-d²/2σ²) up to `cutoff`, by default 2√(10/3) σ, where a matching Gaspari-Cohn ends."""

    sigma: float
    cutoff: float | None = None
    max_observations: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        positive("sigma", self.sigma)
        _check_cap(self.max_observations)
        if self.cutoff is not None:
            positive("cutoff", self.cutoff)

    @property
    def reach(self) -> float:
        return 2 * math.sqrt(10 / 3) * self.sigma if self.cutoff is None else self.cutoff

    def __call__(self, distance: ArrayLike) -> Array:
        distance = np.abs(distance)
        return np.exp(-0.5 * (distance / self.sigma) ** 2) * (distance <= self.reach * EDGE_SLACK)


@dataclass(frozen=True)
class GaspariCohn:
    """The fifth-order taper of Gaspari and Cohn (1999, eq. 4.10), reaching zero at `radius`."""

    radius: float
    max_observations: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        positive("radius", self.radius)
        _check_cap(self.max_observations)

    @property
    def reach(self) -> float:
        return self.radius

    def __call__(self, distance: ArrayLike) -> Array:
        z = np.minimum(2 * np.abs(distance) / self.radius, 2.0)
        near = 1 + z * z * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4)))
        # The outer piece is factored, so that rounding cannot make it negative near the radius.
        left = (2 - z) * (2 - z)
        far = left * left * (z * z + 2 * z - 0.5) / (12 * np.maximum(z, 1))
        return np.where(z <= 1, near, far)


@dataclass(frozen=True)
class Step:
    """Full weight within `radius`, inclusive, and none beyond."""

    radius: float
    max_observations: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        positive("radius", self.radius)
        _check_cap(self.max_observations)

    @property
    def reach(self) -> float:
        return self.radius

    def __call__(self, distance: ArrayLike) -> Array:
        return 1.0 * (np.abs(distance) <= self.radius * EDGE_SLACK)


@dataclass(frozen=True)
class Box:
    """Observations within `half_width` on every axis, inclusive, times a `taper` of the distance.

    On the sphere the half-width is in km, along the meridian and along the parallel of whichever
    of the two points is nearer to a pole.
    """

    half_width: float
    taper: Gaussian | GaspariCohn | Step | None = None
    max_observations: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        positive("half_width", self.half_width)
        _check_cap(self.max_observations)
        if not isinstance(self.taper, Gaussian | GaspariCohn | Step | None):
            raise InputError(
                f"taper must be Gaussian, GaspariCohn, Step or None, got {self.taper!r}"
            )
        refuse_cap("a Box's taper", self.taper, "the Box itself")

    @property
    def reach(self) -> float:
        return self.half_width

    def __call__(self, distance: ArrayLike) -> Array:
        """The weight along a single axis, such as the vertical."""
        inside = np.abs(distance) <= self.half_width * EDGE_SLACK
        return inside * (1.0 if self.taper is None else self.taper(distance))


Localization = Box | Gaussian | GaspariCohn | Step


def check_localization(name: str, value: Any) -> None:
    if not isinstance(value, Localization | None):
        raise InputError(f"{name} must be Box, Gaussian, GaspariCohn, Step or None, got {value!r}")


def refuse_cap(name: str, value: Localization | None, instead: str) -> None:
    if value is not None and value.max_observations is not None:
        raise InputError(
            f"{name} cannot have max_observations, got {value.max_observations}; "
            f"set it on {instead}"
        )


def _check_cap(value: Any) -> None:
    if value is not None:
        whole_number("max_observations", value)
