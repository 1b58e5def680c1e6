"""How far the observations at one site would lower the analysis variance.

Let X be the perturbations over √(k-1), and UΣVᵀ the site's R^(-1/2) H X. At a point where its
taper is t, the LETKF leaves X (I + V diag((1 + tσ²)^(-1/2) - 1) Vᵀ), and the variance there falls
by Σⱼ (X vⱼ)² tσⱼ² / (1 + tσⱼ²).
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.diagnostics.norm import norm_weights
from letkf_core.errors import InputError, real_array, require
from letkf_core.filters.inputs import as_fields
from letkf_core.filters.kernel.layers import Layering
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.localization import Localization, check_localization
from letkf_core.geometry.neighbours import SiteIndex
from letkf_core.observations.observations import Observations

SITES_PER_BLOCK = 256


class AnalysisSpread:
    """An ensemble's perturbations, as `sites` are assimilated one after another.

    `layering` holds `vertical`, `levels`, `variables` and `coupling`.
    """

    def __init__(
        self,
        ensemble: ArrayLike,
        error_std: ArrayLike,
        grid: Grid,
        sites: Array,
        stencil: Stencil,
        norm: ArrayLike,
        localization: Localization | None,
        layering: tuple[Any, ...],
    ) -> None:
        check_localization("localization", localization)
        members, field_shape = as_fields("ensemble", ensemble, grid.shape, least_members=2)
        errors = _per_field(error_std, field_shape)
        self._measured = np.flatnonzero(~np.isnan(errors))
        self._errors = errors[self._measured]
        self._grid, self._sites, self._localization = grid, sites, localization
        self._stencil, self._norm = stencil, norm_weights(norm, field_shape, grid)
        self._points = SiteIndex(grid, grid.points(), localization)
        self._field_shape, self._by_column = field_shape, False
        self._layers = self._layers_of(*layering)

        self._x = members.transpose(2, 1, 0).copy()  # (point, field, member)
        self._x -= self._x.mean(axis=-1, keepdims=True)
        self._x /= np.sqrt(len(members) - 1)
        masked: Array = ~np.isfinite(self._x.sum(axis=-1))
        self._x[masked] = 0.0
        self.measurable = stencil(masked[:, self._measured].any(axis=1).astype(float)) == 0
        self._variance, self._reduction = np.full((2, len(sites)), np.nan)  # NaN until needed.

    def variance(self, sites: Array) -> Array:
        """Of what each of `sites` measures, in units of its error variance, summed."""
        for block in _blocks(sites[np.isnan(self._variance[sites])]):
            self._variance[block] = (self._rows(block) ** 2).sum(axis=(1, 2))
        return self._variance[sites]

    def reduction(self, sites: Array) -> Array:
        """The fall of the weighted total variance, for each of `sites` on its own."""
        for block in _blocks(sites[np.isnan(self._reduction[sites])]):
            if self._by_column:
                self._reduction[block] = [self._in_columns(site, update=False) for site in block]
                continue
            near, rows = self._points.around(self._sites[block]), self._rows(block)
            self._reduction[block] = sum(
                _reductions(self._x, self._norm, fields, *_directions(rows, weight), *near.pairs)
                for fields, weight in self._layers
                if self._norm[fields].any()
            )
        return self._reduction[sites]

    def assimilate(self, site: int) -> None:
        _, points, taper = self._points.around(self._sites[[site]]).pairs
        rows = self._rows(np.array([site]))
        if self._by_column:
            self._in_columns(site, update=True)
        for fields, weight in [] if self._by_column else self._layers:
            (power,), (vectors,) = _directions(rows, weight)
            shrink = 1 / np.sqrt(1 + taper[:, None, None] * power) - 1
            local = np.ix_(points, fields)
            self._x[local] += (self._x[local] @ vectors.T * shrink) @ vectors
        changed = np.isin(self._stencil.index, points).any(axis=1)
        self._variance[changed] = self._reduction[changed] = np.nan
        if self._localization is not None:
            self._reduction[self._near_sites.around(self._grid.points(points)).site] = np.nan

    def _in_columns(self, site: int, update: bool) -> float:
        """One site's reduction where levels vary by column, so that each point has its own V."""
        _, points, taper = self._points.around(self._sites[[site]]).pairs
        (rows,), layering, total = self._rows(np.array([site])), self._layering, 0.0
        assert layering.vertical is not None
        index, share = (array[site][self._stencil.weight[site] != 0] for array in self._stencil)
        own = share @ layering.levels_in(self._field_shape, index)[:, self._measured]
        levels = layering.levels_in(self._field_shape, points)
        for fields, coupled in self._layers:
            gap = np.nan_to_num(levels[:, fields[:1]] - own)
            weight = _capped(coupled * layering.vertical(gap), self._points.cap)
            seen = weight.any(axis=0)
            if not seen.any():
                continue
            weighted = np.sqrt(taper[:, None] * weight[:, seen])[:, :, None] * rows[seen]
            _, values, vectors = np.linalg.svd(weighted, full_matrices=False)
            local, power = np.ix_(points, fields), values[:, None] ** 2
            along = self._x[local] @ vectors.swapaxes(1, 2)
            total += (self._norm.T[local] * (along**2 * power / (1 + power)).sum(axis=2)).sum()
            if update:
                self._x[local] += along * (1 / np.sqrt(1 + power) - 1) @ vectors
        return total

    @cached_property
    def _near_sites(self) -> SiteIndex:
        return SiteIndex(self._grid, self._sites, self._localization)

    def _rows(self, sites: Array) -> Array:
        """R^(-1/2) H X, as `(site, measurement, member)`."""
        index, weight = self._stencil.index[sites], self._stencil.weight[sites]
        corners = self._x[index[:, :, None], self._measured]
        return np.einsum("sc,scfm->sfm", weight, corners) / self._errors[:, None]

    def _layers_of(self, *layering: Any) -> list[tuple[Array, Array]]:
        """The fields that share weights, and the weight of each measurement in them."""
        vertical, levels, variables, coupling = layering
        nothing, field_shape, shape = Observations([], 1.0, {}), self._field_shape, self._grid.shape
        described = Layering(nothing, None, levels, variables, None, shape)
        level, variable = described.per_field(field_shape)
        measurements = Observations(
            np.zeros(len(self._errors)),
            self._errors,
            {},
            level=level[self._measured],
            variable=variable[self._measured],
        )
        self._layering = Layering(measurements, vertical, levels, variables, coupling, shape)
        layers = self._layering.layers(field_shape, np.ones((1, 1)))
        self._by_column = any(layer.columns is not None for layer in layers)
        cap = None if self._by_column else self._points.cap
        return [
            (layer.fields, _capped(layer.weight, cap)) for layer in layers if layer.weight.any()
        ]


def _capped(weight: Array, cap: int | None) -> Array:
    """A site is judged on its own, so a cap on the local observations acts on its measurements."""
    if cap is None:
        return weight
    return np.where(np.argsort(-weight, kind="stable").argsort() < cap, weight, 0.0)


def _per_field(error_std: ArrayLike, field_shape: tuple[int, ...]) -> Array:
    errors = real_array("error_std", error_std)
    good = np.isnan(errors) | (errors > 0) & np.isfinite(errors)
    require("error_std", errors, good, "finite and above zero, or NaN")
    if np.isnan(errors).all():
        raise InputError("error_std is NaN for every field, so a site would measure nothing")
    try:
        return np.broadcast_to(errors, field_shape).ravel()
    except ValueError:
        raise InputError(
            f"error_std of shape {errors.shape} does not fit the fields' shape {field_shape}"
        ) from None


def _blocks(sites: Array) -> list[Array]:
    return [sites[n : n + SITES_PER_BLOCK] for n in range(0, len(sites), SITES_PER_BLOCK)]


def _directions(rows: Array, weight: Array) -> tuple[Array, Array]:
    """σ² and Vᵀ of each site, with R⁻¹ multiplied by `weight`."""
    weighted = rows[:, weight > 0] * np.sqrt(weight[weight > 0])[:, None]
    _, values, vectors = np.linalg.svd(weighted, full_matrices=False)
    return values**2, vectors


@compiled(fastmath={"reassoc", "contract"})
def _reductions(
    x: Array,
    norm: Array,
    fields: Array,
    power: Array,
    vectors: Array,
    start: Array,
    point: Array,
    taper: Array,
) -> Array:
    total = np.zeros(len(power))
    for site in range(len(power)):
        for n in range(start[site], start[site + 1]):
            for j in range(power.shape[1]):
                gain = taper[n] * power[site, j] / (1 + taper[n] * power[site, j])
                for field in fields:
                    along = 0.0
                    for m in range(x.shape[2]):
                        along += x[point[n], field, m] * vectors[site, j, m]
                    total[site] += gain * norm[field, point[n]] * along * along
    return total
