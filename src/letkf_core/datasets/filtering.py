"""The LETKF over a dataset's tiles. Each tile gets only the observations that can reach it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.sampling import UNDECLARED_FILL
from letkf_core.errors import InputError, positive, whole_number
from letkf_core.filters.inputs import fraction
from letkf_core.filters.kernel.blocks import coarse_indices
from letkf_core.filters.kernel.layers import Layering
from letkf_core.filters.kernel.observation_space import ObservationSpace
from letkf_core.filters.kernel.whitening import Departures, Network
from letkf_core.filters.letkf import LETKF
from letkf_core.geometry.distance import distance, nearest_points
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import GaspariCohn
from letkf_core.geometry.neighbours import SiteIndex
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import Tiles, Window, run, task
from letkf_core.io.warning import warn
from letkf_core.observations.observations import Observations

MAX_LOCAL_SITES = 50_000


@dataclass(frozen=True)
class Settings:
    radius: float
    vertical_radius: float | None = None
    inflation: float = 1.0
    stride: int = 1
    rtps: float = 0.0

    def __post_init__(self) -> None:
        positive("radius", self.radius)
        if self.vertical_radius is not None:
            positive("vertical_radius", self.vertical_radius)
        positive("inflation", self.inflation)
        whole_number("stride", self.stride)
        fraction("rtps", self.rtps)

    @property
    def localization(self) -> GaspariCohn:
        return GaspariCohn(self.radius)

    @property
    def vertical(self) -> GaspariCohn | None:
        return None if self.vertical_radius is None else GaspariCohn(self.vertical_radius)

    def check_levels(self, layout: Layout) -> None:
        level = layout.level
        if self.vertical_radius is not None:
            if level is None:
                raise InputError("vertical_radius needs a level axis, but the ensemble has none")
            if level.hectopascals and self.vertical_radius > 20:
                raise InputError(
                    "on pressure levels vertical_radius is a difference of ln p, where 0.7 halves "
                    f"the pressure; got {self.vertical_radius:g}"
                )

    def check_network(self, layout: Layout, observations: Observations) -> None:
        """Refuse a radius too long for the memory, and warn of one too short for grid or stride."""
        grid = layout.grid
        sites = grid.locate(observations.position)
        if not len(sites):
            return
        some = sites[:: max(len(sites) // 32, 1)]
        if len(sites) > MAX_LOCAL_SITES:
            sites = np.unique(sites, axis=0)
            most = max(np.sum(distance(grid, sites, site) < self.radius) for site in some)
            if most > MAX_LOCAL_SITES:
                raise InputError(
                    f"{most:,} observation sites lie within radius {self.radius:g} of one point; "
                    f"the limit is {MAX_LOCAL_SITES:,}, so thin them or reduce the radius"
                )
        some = sites[:: max(len(sites) // 1000, 1)]
        radius = f"{self.radius:g} {layout.distance_units}".strip()
        reaches = _gaps(grid, some, 1) < self.radius
        if reaches.mean() < 0.5:
            warn(f"the radius, {radius}, is so short that most observations reach no grid point")
        elif lost := np.sum(reaches & (_gaps(grid, some, self.stride) >= self.radius)):
            warn(
                f"with stride {self.stride}, about {100 * lost / len(some):.3g}% of the "
                f"observations have no solved point within the radius, {radius}, and so no "
                "effect; reduce the stride"
            )


def _gaps(grid: Grid, sites: Array, stride: int) -> Array:
    """How far each site is from the nearest point at which the weights are solved."""
    kept = zip(grid.axes.items(), coarse_indices(grid, stride), strict=True)
    coarse = replace(grid, axes={name: values[index] for (name, values), index in kept})
    return distance(grid, sites, coarse.points(nearest_points(coarse, sites)))


def update(
    dataset: xr.Dataset,
    layout: Layout,
    observations: Observations,
    predicted: Array,
    settings: Settings,
) -> xr.Dataset:
    """The analysis: lazy if `dataset` is on Dask."""
    tiles, grid, levels = Tiles(dataset, layout), layout.grid, layout.field_levels()
    sites = grid.locate(observations.position)

    def analysis_of(window: Window) -> partial[list[Array]]:
        near = within_reach(grid, sites, _solved_at(grid, window, settings.stride), settings.radius)
        local = observations.select(near), predicted[:, near]
        # On Dask, the tiles are what runs in parallel.
        threads = 1 if tiles.lazy else None
        return partial(_analyse_tile, grid, window, levels, *local, settings, threads)

    return tiles.transform("Analysing", analysis_of)


def _analyse_tile(
    grid: Grid,
    window: Window,
    levels: Array,
    observations: Observations,
    predicted: Array,
    settings: Settings,
    threads: int | None,
    *variables: Array,
) -> list[Array]:
    background = stack_fields(variables, len(window))
    constant = np.ones(background.shape[1:], dtype=bool)
    masked = np.zeros_like(constant)
    for member in background:
        constant &= ~(np.abs(member - background[0]) > 0)
        masked |= np.abs(member) > UNDECLARED_FILL
    if (constant | masked).all() or not len(observations):
        return list(variables)
    # The filter would spread one member's fill value over the others.
    hidden = background[:, masked]
    background[:, masked] = 0
    letkf = LETKF(
        observations,
        grid,
        localization=settings.localization,
        stride=settings.stride,
        vertical=settings.vertical,
        levels=levels,
        threads=threads,
        keep_search=False,
    )
    analysis = letkf.analyse(
        background, predicted, inflation=settings.inflation, rtps=settings.rtps, window=window
    ).ensemble
    # Not even rounding may touch a value that all members share: it may be a code for land.
    np.copyto(analysis, background, where=constant)
    analysis[:, masked] = hidden
    ends = np.cumsum([math.prod(variable.shape[1 : -len(window)]) for variable in variables])
    return [
        fields.reshape(variable.shape).astype(variable.dtype, copy=False)
        for variable, fields in zip(variables, np.split(analysis, ends[:-1], axis=1), strict=True)
    ]


def stack_fields(variables: tuple[Array, ...], axes: int) -> Array:
    """Variables `(member, ..., *tile)` as one `(member, field, *tile)`."""
    return np.concatenate([v.reshape(len(v), -1, *v.shape[-axes:]) for v in variables], axis=1)


def _solved_at(grid: Grid, window: Window, stride: int) -> Array:
    """The points of a window, and those around it whose weights it may interpolate."""
    along = []
    for name, length, span in zip(grid.names, grid.shape, window, strict=True):
        margin = min(stride, length) if stride > 1 else 0
        index = np.arange(span.start - margin, span.stop + margin)
        along.append(
            np.unique(index % length if name in grid.period else index.clip(0, length - 1))
        )
    return grid.points(np.ravel_multi_index(np.ix_(*along), grid.shape).ravel())


def within_reach(grid: Grid, sites: Array, points: Array, radius: float) -> Array:
    """Indices of all `sites` within `radius` of any of `points`, and of some beyond."""
    middle = np.sort(points, axis=0)[len(points) // 2]
    # Any centre is safe, by the triangle inequality. The slack covers rounding.
    reach = (distance(grid, points, middle).max() + radius) * (1 + 1e-6)
    return np.flatnonzero(distance(grid, sites, middle) <= reach)


def at_observations(
    grid: Grid, observations: Observations, predicted: Array, settings: Settings, lazy: bool
) -> tuple[Array, Array]:
    """The predictions after the local analysis at each observation, and the self-sensitivities."""
    sites = grid.locate(observations.position)
    everything = np.arange(len(sites))
    # With vertical localization each distinct level is a pass over its group's neighbours.
    levels = 1 if settings.vertical is None else len(np.unique(np.asarray(observations.level)))
    size = 10_000 if levels < 100 else 250
    tasks, owners = [], []
    for own, near in _groups(grid, sites, everything, everything, settings.radius, size):
        local = observations.select(near), predicted[:, near], np.isin(near, own)
        tasks.append(task(lazy, partial(_analyse_group, grid, *local, settings)))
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
    grid: Grid, observations: Observations, predicted: Array, own: Array, settings: Settings
) -> tuple[Array, Array]:
    network = Network(observations, grid.locate(observations.position))
    predicted = np.ascontiguousarray(predicted)
    predicted.flags.writeable = False
    analysed, sensitivity = ObservationSpace(
        grid,
        SiteIndex(grid, network.sites, settings.localization),
        Layering(observations, settings.vertical, np.nan, None, None),
        Departures.of(network, predicted, observations.value),
        (),
        np.array([[float(settings.inflation)]]),
    ).analyse(predicted, only=own)
    return analysed[:, own], sensitivity[own]
