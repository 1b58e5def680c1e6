"""A filter over a dataset's tiles. Each tile gets only the observations that can reach it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.choice import reach
from letkf_core.datasets.sampling import UNDECLARED_FILL
from letkf_core.datasets.screening import Screened
from letkf_core.datasets.stacking import field_variables
from letkf_core.errors import InputError
from letkf_core.filters.kernel.observation_space import analyse_at_observations
from letkf_core.filters.method import Method
from letkf_core.filters.prepared import Prepared, Supplies
from letkf_core.geometry.distance import distance
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.interpolation import NODES_PER_AXIS
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import Tiles, Window, run, task
from letkf_core.memory import memory_bytes
from letkf_core.observations.observations import Observations
from letkf_core.seeds import stream_for


def update(dataset: xr.Dataset, screened: Screened, method: Method, seed: int) -> xr.Dataset:
    """The analysis: lazy if `dataset` is on Dask and the method can work tile by tile."""
    layout, observations = screened.layout, screened.observations()
    grid, predicted = layout.grid, screened.predicted[:, screened.used]
    fields = {"levels": layout.field_levels(), "variables": field_variables(layout), "seed": seed}
    fields["all_variables"] = False
    supplies: dict[str, Any] = {"rng": partial(stream_for, seed, observations.value)}
    if not method.traits.tiles:
        supplies["operator"] = screened.on_arrays
        whole = partial(_analyse_tile, method, grid, observations, predicted, fields, supplies)
        return _at_once(dataset, layout, method, whole)
    tiles, sites = Tiles(dataset, layout), grid.locate(observations.position)
    # On Dask, the tiles are what runs in parallel.
    settings = {**fields, "threads": 1 if tiles.lazy else None, "keep_search": False}
    margin = method["stride"] * NODES_PER_AXIS[method["interpolation"]] // 2

    def analysis_of(window: Window) -> partial[list[Array]]:
        points = _solved_at(grid, window, margin if method["stride"] > 1 else 0)
        near = within_reach(grid, sites, points, reach(method, grid))
        local = observations.select(near), predicted[:, near]
        of_tile = supplies | {"window": partial(tuple, window)}
        return partial(_analyse_tile, method, grid, *local, settings, of_tile)

    return tiles.transform("Analysing", analysis_of)


def _at_once(
    dataset: xr.Dataset, layout: Layout, method: Method, analyse: Callable[..., list[Array]]
) -> xr.Dataset:
    if (size := sum(dataset[name].nbytes for name in layout.names)) > memory_bytes() / 6:
        raise InputError(
            f"the method {method.name} lacks the trait tiles and needs the whole ensemble at "
            f"once, but its {size / 1e9:.1f} GB are above a sixth of the memory"
        )
    progress.advance("Analysing", 0, 1)
    before = [
        layout.rolled(dataset[name].variable).transpose(*layout.order(name)).values
        for name in layout.names
    ]
    after = dict(zip(layout.names, analyse(*before), strict=True))
    for (name, values), background in zip(after.items(), before, strict=True):
        if (lost := np.count_nonzero(~np.isfinite(values) & np.isfinite(background))) > 0:
            raise InputError(f"the method {method.name} made {lost:,} values of {name} NaN")
    return dataset.assign({name: layout.variable(dataset, name, after[name]) for name in after})


def _analyse_tile(
    method: Method,
    grid: Grid,
    observations: Observations,
    predicted: Array,
    settings: dict[str, Any],
    supplies: Supplies,
    *variables: Array,
) -> list[Array]:
    axes = len(grid.shape)
    background = stack_fields(variables, axes)
    constant = np.ones(background.shape[1:], dtype=bool)
    masked = np.zeros_like(constant)
    for member in background:
        constant &= ~(np.abs(member - background[0]) > 0)
        masked |= ~(np.abs(member) <= UNDECLARED_FILL)
    if (constant | masked).all() or not len(observations):
        return list(variables)
    # The filter would spread one member's fill value over the others.
    hidden = background[:, masked]
    background[:, masked] = np.nan
    prepared = Prepared(method, observations, grid, **settings)
    analysis = prepared.analyse(
        background, predicted, observations.value, method.per_cycle(), supplies
    ).ensemble
    # Not even rounding may touch a value that all members share: it may be a code for land.
    np.copyto(analysis, background, where=constant)
    analysis[:, masked] = hidden
    ends = np.cumsum([math.prod(variable.shape[1:-axes]) for variable in variables])
    return [
        fields.reshape(variable.shape).astype(variable.dtype, copy=False)
        for variable, fields in zip(variables, np.split(analysis, ends[:-1], axis=1), strict=True)
    ]


def stack_fields(variables: tuple[Array, ...], axes: int) -> Array:
    """Variables `(member, ..., *tile)` as one `(member, field, *tile)`."""
    return np.concatenate([v.reshape(len(v), -1, *v.shape[-axes:]) for v in variables], axis=1)


def _solved_at(grid: Grid, window: Window, margin: int) -> Array:
    """The points of a window, and those around it whose weights it may interpolate."""
    along = []
    for name, length, span in zip(grid.names, grid.shape, window, strict=True):
        index = np.arange(span.start - min(margin, length), span.stop + min(margin, length))
        along.append(
            np.unique(index % length if name in grid.period else index.clip(0, length - 1))
        )
    return grid.points(np.ravel_multi_index(np.ix_(*along), grid.shape).ravel())


def within_reach(grid: Grid, sites: Array, points: Array, radius: float) -> Array:
    """Indices of all `sites` within `radius` of any of `points`, and of some beyond."""
    middle = np.sort(points, axis=0)[len(points) // 2]
    # Any centre is safe, by the triangle inequality. The slack covers rounding.
    furthest = (distance(grid, points, middle).max() + radius) * (1 + 1e-6)
    return np.flatnonzero(distance(grid, sites, middle) <= furthest)


def at_observations(
    grid: Grid, observations: Observations, predicted: Array, method: Method, lazy: bool
) -> tuple[Array, Array]:
    """The predictions after the local analysis at each observation, and the self-sensitivities."""
    sites = grid.locate(observations.position)
    everything = np.arange(len(sites))
    # With vertical localization each distinct level is a pass over its group's neighbours.
    levels = 1 if method["vertical"] is None else len(np.unique(np.asarray(observations.level)))
    size = 10_000 if levels < 100 else 250
    tasks, owners = [], []
    for own, near in _groups(grid, sites, everything, everything, reach(method, grid), size):
        local = observations.select(near), predicted[:, near], np.isin(near, own)
        tasks.append(task(lazy, partial(_analyse_group, grid, *local, method)))
        owners.append(np.sort(own))
    analysed, sensitivity = np.empty(predicted.shape), np.empty(len(sites))
    for own, result in zip(owners, run("Analysing at the observations", tasks), strict=True):
        analysed[:, own], sensitivity[own] = result
    return analysed, sensitivity


def _groups(
    grid: Grid, sites: Array, own: Array, near: Array, radius: float, size: int
) -> Iterator[tuple[Array, Array]]:
    """Compact groups of at most `size` observations, each with its neighbours."""
    if not len(own):
        return
    near = near[within_reach(grid, sites[near], sites[own], radius)]
    if len(own) <= size:
        yield own, near
        return
    widest = np.argmax(np.ptp(sites[own], axis=0))
    for half in np.array_split(own[np.argsort(sites[own, widest])], 2):
        yield from _groups(grid, sites, half, near, radius, size)


def _analyse_group(
    grid: Grid, observations: Observations, predicted: Array, own: Array, method: Method
) -> tuple[Array, Array]:
    options = {key: method[key] for key in ("localization", "vertical", "coupling", "inflation")}
    return analyse_at_observations(observations, predicted, grid, own, **options)
