"""Where to put extra observations (Liu 2007, chapters 2 and 3)."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.diagnostics.analysis_spread import AnalysisSpread
from letkf_core.diagnostics.even_cover import even_cover
from letkf_core.errors import InputError, nearest_choice, positive, real_array, whole_number
from letkf_core.filters.inputs import as_fields, check_type
from letkf_core.geometry.distance import distance, nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.localization import EDGE_SLACK, Localization
from letkf_core.geometry.mesh.mesh import mesh_of
from letkf_core.geometry.mesh.point_grid import PointGrid
from letkf_core.geometry.stencils import horizontal_stencil


class Targeting:
    """Candidate sites, and the rules that a choice among them has to keep.

    Each strategy returns indices into the candidates, in the order of choice; `position` holds
    their coordinates by axis. A candidate where a strategy's input is NaN is never chosen. Fewer
    sites than `count` come back if no more can keep the rules.

    Args:
        grid: The ensemble's grid.
        count: How many sites to choose; with `region`, how many in each region by its label.
        candidates: Coordinates by the grid's axis names. By default every grid point, in C order;
            one that is not active, or repeats another, is never chosen.
        region: A label for each candidate.
        min_distance: Between chosen sites; in km on the sphere.
        min_grid_steps: Between chosen sites along at least one axis: 2 forbids neighbours. It
            needs a rectilinear grid.
        fill: Once no candidate is far enough away, meet `count` with the best of the others.
    """

    def __init__(
        self,
        grid: Grid,
        count: int | Mapping[Any, int] = 1,
        *,
        candidates: Mapping[str, ArrayLike] | None = None,
        region: ArrayLike | None = None,
        min_distance: float = 0.0,
        min_grid_steps: int = 0,
        fill: bool = False,
    ) -> None:
        check_type("grid", grid, Grid)
        self._grid, self._fill = grid, fill
        self._sites = grid.points() if candidates is None else _located(grid, candidates)
        self._sites.flags.writeable = False
        self.position: Mapping[str, Array] = dict(zip(grid.names, self._sites.T, strict=True))
        self._allowed = np.ones(len(self._sites), dtype=bool)
        if candidates is None and isinstance(grid, PointGrid):
            self._cell, self._allowed = np.arange(grid.size), _distinct_and_active(grid)
            self._stencil = Stencil(self._cell[:, None], np.ones((grid.size, 1)))
        else:
            self._stencil = horizontal_stencil(grid, self._sites)
        if len(outside := np.flatnonzero(np.isnan(self._stencil.weight).any(axis=1))):
            raise InputError(
                f"candidates must lie on the grid, but number {outside[0]} is at "
                f"{self._sites[outside[0]].tolist()}"
            )
        self._region, self._quota = _quotas(count, region, len(self._sites))
        self._min_distance = 0.0 if min_distance == 0 else positive("min_distance", min_distance)
        self._min_grid_steps = whole_number("min_grid_steps", min_grid_steps, minimum=0)
        if self._min_grid_steps > 1 and not grid.rectilinear:
            raise InputError("min_grid_steps needs a rectilinear grid; use min_distance instead")

    def by_score(self, score: ArrayLike) -> Array:
        """Where a map on the grid is largest. A time mean of spread makes this climatological."""
        values = real_array("score", score)
        if values.shape != self._grid.shape:
            raise InputError(f"score must have the grid's {self._grid.shape}, got {values.shape}")
        return self._largest(self._stencil(values.ravel()))

    def by_spread(self, ensemble: ArrayLike) -> Array:
        """Where the variance of `(member, ..., *grid.shape)`, summed over fields, is largest."""
        members, _ = as_fields("ensemble", ensemble, self._grid.shape, least_members=2)
        return self._largest(self._at_sites(members).var(axis=0).sum(axis=0))

    def by_error(self, ensemble: ArrayLike, truth: ArrayLike) -> Array:
        """The ideal: where the members lie furthest from `truth`, shaped like one of them.

        For the error of the mean, pass the mean as an ensemble of one.
        """
        members, field_shape = as_fields("ensemble", ensemble, self._grid.shape)
        true = real_array("truth", truth)
        if true.shape != (shape := field_shape + self._grid.shape):
            raise InputError(f"truth must be shaped like a member, {shape}, got {true.shape}")
        errors = self._at_sites(members - true.reshape(members.shape[1:]))
        return self._largest((errors**2).sum(axis=(0, 1)))

    def at_random(self, rng: np.random.Generator) -> Array:
        """Each candidate's chance is in proportion to the area of its grid cell."""
        check_type("rng", rng, np.random.Generator)
        area = np.where(self._allowed, self._area, np.nan)
        return self._largest(-rng.exponential(size=len(self._sites)) / area)

    def uniform(self) -> Array:
        """Sites that cover each region's area evenly. They are the same at every call."""
        score = np.full(len(self._sites), np.nan)
        for region, quota in enumerate(self._quota):
            inside = np.flatnonzero((self._region == region) & self._allowed)
            if quota and len(inside):
                gap = even_cover(self._grid, self._sites[inside], self._area[inside], quota)
                score[inside] = -gap
        return self._largest(score)

    def by_analysis_spread(
        self,
        ensemble: ArrayLike,
        error_std: ArrayLike,
        *,
        localization: Localization | None = None,
        shortlist: int | None = None,
        norm: ArrayLike = 1.0,
        vertical: Localization | None = None,
        levels: ArrayLike | None = None,
        variables: ArrayLike | None = None,
        coupling: Mapping[str, Collection[str]] | None = None,
    ) -> Array:
        """One by one, the site whose observations would leave the least analysis variance.

        The perturbations are updated with each site before the next is chosen. No observed
        values are needed. Arguments that are not listed are those of `analyse`.

        Args:
            ensemble: `(member, ..., *grid.shape)`, after the analysis of routine observations.
            error_std: The error with which a site measures each field, broadcast against the
                axes between. NaN marks a field that is not measured. For a nonlinear H, add it
                as a field with a `norm` of zero.
            shortlist: The combined method: try only this many candidates for each site, those
                with the largest variance relative to `error_std`.
            norm: Weighs the variances, as in `error_change`.
        """
        if shortlist is not None:
            whole_number("shortlist", shortlist)
        spread = AnalysisSpread(
            ensemble,
            error_std,
            self._grid,
            self._sites,
            self._stencil,
            norm=norm,
            localization=localization,
            layering=(vertical, levels, variables, coupling),
        )
        assimilated = 0

        def best(pool: Array, chosen: list[int]) -> int:
            nonlocal assimilated
            for site in chosen[assimilated:]:
                spread.assimilate(site)
            assimilated = len(chosen)
            if shortlist is not None:
                pool = pool[np.argsort(-spread.variance(pool), kind="stable")[:shortlist]]
            return int(pool[np.argmax(spread.reduction(pool))])

        return self._choose(best, spread.measurable)

    def _at_sites(self, members: Array) -> Array:
        index, weight = self._stencil
        if self._on_grid_points:
            return members[..., index[weight != 0]]
        return self._stencil(members)

    @cached_property
    def _on_grid_points(self) -> bool:
        return np.count_nonzero(self._stencil.weight) == len(self._sites)

    @cached_property
    def _cell(self) -> Array:
        return nearest_points(self._grid, self._sites)

    @cached_property
    def _along(self) -> list[Array]:
        """Each candidate's cell, as an index along each axis."""
        return [index.copy() for index in np.unravel_index(self._cell, self._grid.shape)]

    @cached_property
    def _area(self) -> Array:
        return self._grid.area_weights.ravel()[self._cell]

    def _largest(self, score: Array) -> Array:
        return self._choose(lambda pool, _: int(pool[np.argmax(score[pool])]), ~np.isnan(score))

    def _choose(self, best: Callable[[Array, list[int]], int], usable: Array) -> Array:
        """Take the `best` of the candidates that the rules still allow, until there is none."""
        left, free = self._quota.copy(), usable & self._allowed
        apart = np.ones(len(free), dtype=bool)
        chosen: list[int] = []
        while left.any():
            wanted = free & (left[self._region] > 0)
            pool = np.flatnonzero(wanted & apart)
            if self._fill and not len(pool):
                pool = np.flatnonzero(wanted)
            if not len(pool):
                break
            chosen.append(site := best(pool, chosen))
            left[self._region[site]] -= 1
            free[site] = False
            apart &= self._far_from(site)
        return np.array(chosen, dtype=np.intp)

    def _far_from(self, site: int) -> Array:
        grid, far = self._grid, np.ones(len(self._sites), dtype=bool)
        if self._min_distance:
            far &= distance(grid, self._sites, self._sites[site]) * EDGE_SLACK >= self._min_distance
        if self._min_grid_steps and not grid.rectilinear:
            far &= self._cell != self._cell[site]
        elif self._min_grid_steps:
            close = np.ones(len(far), dtype=bool)
            for name, length, index in zip(grid.names, grid.shape, self._along, strict=True):
                gap = np.abs(np.arange(length) - index[site])
                gap = np.minimum(gap, length - gap) if name in grid.period else gap
                close &= (gap < self._min_grid_steps).take(index)
            far &= ~close
        return far


def _distinct_and_active(grid: PointGrid) -> Array:
    allowed = np.ones(grid.size, dtype=bool) if grid.active is None else grid.active.flatten()
    if len(grid.names) == 2:
        mesh = mesh_of(grid)
        allowed &= mesh.source[mesh.vertex_of] == np.arange(grid.size)
    return allowed


def _located(grid: Grid, candidates: Mapping[str, ArrayLike]) -> Array:
    check_type("candidates", candidates, Mapping)
    axes = {
        axis: np.atleast_1d(real_array(f"candidates[{axis!r}]", at))
        for axis, at in candidates.items()
    }
    shapes = {at.shape for at in axes.values()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise InputError(f"candidates need one list of equal length for each axis, got {shapes}")
    for axis, at in axes.items():
        if not np.isfinite(at).all():
            raise InputError(f"candidates[{axis!r}] must be finite, got {at[~np.isfinite(at)][0]}")
    return grid.locate(axes, "candidates")


def _quotas(
    count: int | Mapping[Any, int], region: ArrayLike | None, sites: int
) -> tuple[Array, Array]:
    """Each candidate's place in the quotas, and the quotas. The last is for all other labels."""
    if isinstance(count, Mapping) != (region is not None):
        raise InputError("region and a count for each of its labels must be given together")
    if not isinstance(count, Mapping):
        return np.zeros(sites, np.intp), np.array([whole_number("count", count, minimum=0)])
    labels = np.asarray(region)
    if labels.shape != (sites,):
        raise InputError(f"region needs one label for each of {sites} sites, got {labels.shape}")
    place = np.full(sites, len(count))
    for number, label in enumerate(count):
        inside = labels == label
        if not inside.any():
            known = nearest_choice(label, map(repr, set(labels.tolist())))
            raise InputError(f"count has the label {label!r}, which no candidate has; {known}")
        place[inside] = number
    quotas = [whole_number(f"count[{label!r}]", n, minimum=0) for label, n in count.items()]
    return place, np.array([*quotas, 0])
