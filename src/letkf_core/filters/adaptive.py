"""Inflation estimated from the innovations, patch by patch (Liu 2007, appendix A)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, positive, real_array
from letkf_core.filters.inputs import check_type
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.kernel.whitening import Departures
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations


class AdaptiveInflation:
    """Pass `factor` to `analyse` as its inflation, and call `update` once in each cycle.

    Each patch's innovations give the estimate ρ = (dᵀR⁻¹d - p) / tr(R⁻¹HPHᵀ), where the taper
    weighs the observations and P is not yet inflated. A scalar Kalman filter smooths it in time.
    A patch without observations keeps its factor. `factor` and `variance` are all that changes, so
    saving and restoring them resumes a run. Arguments that are not listed are those of `analyse`.

    Args:
        shape: That of one member. By default the grid's.
        initial: The first factor.
        limits: The least and the greatest ρ.
        limited: "estimate" clips each estimate, as the thesis does. That is steady with few
            observations, but draws the factor towards the middle of the limits. "factor" clips
            only the smoothed factor, which suits patches with many observations.
        growth: Of the factor's variance in each cycle. The filter remembers about
            1 / (growth - 1) cycles.
        variance: That of the first factor, in units of the variance of one estimate.
    """

    def __init__(
        self,
        grid: Grid,
        shape: tuple[int, ...] | None = None,
        *,
        localization: Localization | None = None,
        initial: float = 1.1,
        limits: tuple[float, float] = (0.9, 1.48),
        limited: str = "estimate",
        growth: float = 1.03,
        variance: float = 0.03,
        vertical: Localization | None = None,
        levels: ArrayLike | None = None,
        variables: ArrayLike | None = None,
        coupling: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        check_type("grid", grid, Grid)
        shape = grid.shape if shape is None else tuple(shape)
        if shape[-len(grid.shape) :] != grid.shape:
            raise InputError(f"shape must be a member's and end in {grid.shape}, got {shape}")
        self._grid, self._field_shape = grid, shape[: -len(grid.shape)]
        self._localization = (localization, vertical, levels, variables, coupling)
        self._smoother = Smoother(limits, limited, growth)
        self.factor: Array = np.full((1,) * len(shape), self._smoother.checked_start(initial))
        self.variance = positive("variance", variance)

    def update(self, predicted: ArrayLike, observations: Observations) -> None:
        """Learn from one analysis's `predicted` and `observations`."""
        local = LocalAnalyses(observations, self._grid, *self._localization)
        estimate = estimate_inflation(local, local.departures(predicted), self._field_shape)
        self.factor, self.variance = self._smoother.step(self.factor, self.variance, estimate)


@dataclass(frozen=True)
class Smoother:
    """The scalar Kalman filter. Only the ratio of its two variances matters, so one is 1."""

    limits: tuple[float, float]
    limited: str
    growth: float

    def __post_init__(self) -> None:
        limits = real_array("limits", self.limits)
        if limits.shape != (2,) or not 0 < limits[0] <= limits[1] < np.inf:
            raise InputError(f"limits must be two rising numbers above zero, got {self.limits!r}")
        one_of("limited", self.limited, ("factor", "estimate"))
        if positive("growth", self.growth) < 1:
            raise InputError(f"growth must be at least 1, got {self.growth!r}")

    def checked_start(self, initial: float) -> float:
        if not self.limits[0] <= positive("initial", initial) <= self.limits[1]:
            raise InputError(f"initial must lie within the limits {self.limits}, got {initial!r}")
        return float(initial)

    def step(self, factor: Array, variance: float, estimate: Array) -> tuple[Array, float]:
        """The next cycle's factor and its variance. `estimate` is NaN where there is none."""
        if self.limited == "estimate":
            estimate = np.clip(estimate, *self.limits)
        gain = variance / (variance + 1)
        change = np.where(np.isnan(estimate), 0.0, gain * (estimate - factor))
        return np.clip(factor + change, *self.limits), gain * self.growth


def estimate_inflation(
    local: LocalAnalyses, departures: Departures, field_shape: tuple[int, ...]
) -> Array:
    """One cycle's ρ, to broadcast against a member; NaN without observations or their spread."""
    network, used = local.network, departures.usable
    excess = departures.innovation[used] ** 2 - 1
    spread = (departures.rows[used] ** 2).sum(axis=1) / (departures.members - 1)
    layers = local.layering.layers(field_shape, np.ones((1, 1)))
    by_field, by_point = len(layers) > 1, local.localization is not None
    by_point |= any(layer.columns is not None for layer in layers)
    estimate = np.empty((np.prod(field_shape) if by_field else 1, local.grid.size))
    # Layers that differ only in their columns' levels share their weights.
    weights = {id(layer.weight): layer.weight for layer in layers}
    at_sites = {
        key: np.stack(
            [
                np.bincount(network.site_of[used], weight[used] * terms, len(network.sites))
                for terms in (excess, spread)
            ],
            axis=1,
            dtype=float,
        )
        for key, weight in weights.items()
    }
    for block in local.blocks():
        count = len(block.nodes)
        for layer in layers:
            sums = at_sites[id(layer.weight)]
            near = local.in_layer(block, layer, departures).near
            above, below = departures.nearest(near, layer.weight).sum_over_sites(sums).T
            part = layer.fields if by_field else 0, slice(block.first, block.first + count)
            estimate[part] = above / np.where(below > 0, below, np.nan)
    fields = field_shape if by_field else (1,) * len(field_shape)
    points = local.grid.shape if by_point else (1,) * len(local.grid.shape)
    return (estimate if by_point else estimate[:, 0]).reshape(fields + points)
