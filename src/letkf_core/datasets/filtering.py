"""A filter over a dataset's tiles. Each tile gets only the observations that can reach it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.datasets.choice import reach
from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.datasets.observing.screened import Screened
from letkf_core.datasets.placing.vertical import FieldLevels
from letkf_core.datasets.stacking import field_variables
from letkf_core.datasets.state import State
from letkf_core.datasets.static import STATIC
from letkf_core.datasets.whole import Whole
from letkf_core.errors import InputError
from letkf_core.filters.kernel.observation_space import analyse_at_observations
from letkf_core.filters.method import Method
from letkf_core.filters.parameters import global_names
from letkf_core.filters.prepared import Prepared, Supplies
from letkf_core.geometry.coarse import solved_points
from letkf_core.geometry.distance import distance
from letkf_core.geometry.grid import Grid
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import Tiles, Window, run, task
from letkf_core.memory import memory_bytes
from letkf_core.observations.observations import Observations
from letkf_core.seeds import stream_for


def update(
    state: State, screened: Screened, method: Method, samples: xr.Dataset | None, seed: int
) -> xr.Dataset:
    """The analysis of the background: lazy if that is on Dask and the method works by tiles."""
    if not method.traits.tiles or global_names(method.options):
        return _at_once(state, screened, method, samples, seed)
    dataset, method = state.background, state.restricted(method)
    for part in state.layout.only(list(state.updated)).parts:
        own = method
        if coupling := method["coupling"]:
            own = method.changed(coupling={n: v for n, v in coupling.items() if n in part.names})
        dataset = _by_tiles(dataset, part, screened, own, seed)
    return dataset


def _by_tiles(
    dataset: xr.Dataset, layout: Layout, screened: Screened, method: Method, seed: int
) -> xr.Dataset:
    (observations, predicted), levels = screened.taken(), screened.vertical.of_fields(layout)
    grid, tiles = layout.grid, Tiles(dataset, layout)
    sites = grid.locate(observations.position)
    settings = {"variables": field_variables(layout), "seed": seed, "all_variables": False}
    # On Dask, the tiles are what runs in parallel.
    settings |= {"threads": 1 if tiles.lazy else None, "keep_search": False}
    supplies: dict[str, Any] = {"rng": partial(stream_for, seed, observations.value)}

    def analysis_of(window: Window) -> partial[list[Array]]:
        points = solved_points(grid, method["stride"], method["interpolation"], window)
        near = within_reach(grid, sites, grid.points(points), reach(method, grid))
        local = observations.select(near), predicted[:, near], levels.at(points)
        of_tile = supplies | {"window": partial(tuple, window)}
        return partial(_analyse_tile, method, grid, *local, settings, of_tile)

    is_idle = not len(observations)  # A tile alone cannot tell, and would rotate.
    return dataset if is_idle else tiles.transform("Analysing", analysis_of)


def _at_once(
    state: State, screened: Screened, method: Method, samples: xr.Dataset | None, seed: int
) -> xr.Dataset:
    """With every variable, since the method may apply H again."""
    whole, (observations, predicted) = Whole(state.layout, state.scalars), screened.taken()
    itemsize = max(state.background[name].dtype.itemsize for name in whole.names)
    if (size := state.layout.members * math.prod(whole.shape) * itemsize) > memory_bytes() / 6:
        why = "a global parameter" if method.traits.tiles else f"the method {method.name}"
        raise InputError(
            f"{why} cannot work by tiles and needs the whole ensemble at once, but its "
            f"{size / 1e9:.1f} GB are above a sixth of the memory"
        )
    if not len(observations):
        return state.background
    progress.advance("Analysing", 0, 1)
    method = state.restricted(method)
    if samples is not None:
        method = method.changed(static=whole.array(samples))
    supplies: Supplies = {
        "rng": partial(stream_for, seed, observations.value),
        "operator": partial(screened.on_arrays, whole),
    }
    settings = {"variables": whole.variables, "seed": seed, "all_variables": False}
    prepared = Prepared(
        method, observations, whole.grid, levels=whole.levels(screened.vertical), **settings
    )
    background = whole.array(state.background)
    analysis = _analysed(prepared, method, background, predicted, observations.value, supplies)
    lost = (~np.isfinite(analysis) & np.isfinite(background)).reshape(*analysis.shape[:2], -1)
    for name in whole.variables[lost.any(axis=(0, 2))]:
        count = np.count_nonzero(lost[:, whole.variables == name])
        raise InputError(f"the method {method.name} made {count:,} values of {name} NaN")
    return whole.dataset(analysis, state.background, list(state.updated))


def _analyse_tile(
    method: Method,
    grid: Grid,
    observations: Observations,
    predicted: Array,
    levels: FieldLevels,
    settings: dict[str, Any],
    supplies: Supplies,
    *variables: Array,
) -> list[Array]:
    axes = len(grid.shape)
    background = stack_fields(variables, axes)
    if not (len(observations) or method["rotate"]):
        return list(variables)
    prepared = Prepared(
        method, observations, grid, levels=levels.for_filter(grid.shape), **settings
    )
    analysis = _analysed(prepared, method, background, predicted, observations.value, supplies)
    ends = np.cumsum([math.prod(variable.shape[1:-axes]) for variable in variables])
    return [
        fields.reshape(variable.shape).astype(variable.dtype, copy=False)
        for variable, fields in zip(variables, np.split(analysis, ends[:-1], axis=1), strict=True)
    ]


def _analysed(
    prepared: Prepared,
    method: Method,
    background: Array,
    predicted: Array,
    value: Array,
    supplies: Supplies,
) -> Array:
    constant = np.full(background.shape[1:], len(background) > 1)
    masked = np.zeros_like(constant)
    for member in background:
        constant &= ~(np.abs(member - background[0]) > 0)
        masked |= ~(np.abs(member) <= UNDECLARED_FILL)
    if (constant | masked).all():
        return background
    # The filter would spread one member's fill value over the others.
    hidden = background[:, masked]
    background[:, masked] = np.nan
    analysis = prepared.analyse(background, predicted, value, method.per_cycle(), supplies).ensemble
    # Not even rounding may touch a value that all members share: it may be a code for land.
    if STATIC not in method.options:
        np.copyto(analysis, background, where=constant)
    analysis[:, masked] = background[:, masked] = hidden
    return analysis


def stack_fields(variables: tuple[Array, ...], axes: int) -> Array:
    """Variables `(member, ..., *tile)` as one `(member, field, *tile)`."""
    return np.concatenate([v.reshape(len(v), -1, *v.shape[-axes:]) for v in variables], axis=1)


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
