"""The LETKF in batched NumPy and LAPACK, with its lists of neighbours made beforehand."""

from typing import NamedTuple

import numpy as np
from cases import INFLATION, Case

EARTH_RADIUS_KM = 6371.0
BATCH_BYTES = 2**20  # A batch's largest array then stays in the processor's cache.


class Neighbours(NamedTuple):
    """For each chosen level and point, its local observations and their tapers, padded with 0."""

    level: np.ndarray
    point: np.ndarray
    observation: np.ndarray
    taper: np.ndarray


def horizontal_tapers(case: Case, points: np.ndarray) -> np.ndarray:
    """`(point, observation)`, by brute force."""
    grid, localization = case.grid, case.localization
    here, there = grid.points(points), grid.locate(case.observations.position)
    if grid.spherical:
        (lat, lon), (site_lat, site_lon) = np.radians(here.T)[..., None], np.radians(there.T)
        haversine = np.sin((lat - site_lat) / 2) ** 2
        haversine += np.cos(lat) * np.cos(site_lat) * np.sin((lon - site_lon) / 2) ** 2
        return localization(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(max=1))))
    dy, dx = (np.abs(here[:, None, axis] - there[:, axis]) for axis in (0, 1))
    if "x" in grid.period:
        dx = np.minimum(dx, grid.period["x"] - dx)
    taper = getattr(localization, "taper", localization)
    return taper(np.hypot(dy, dx)) * (np.maximum(dy, dx) <= localization.reach)


def neighbours(case: Case, points: np.ndarray) -> Neighbours:
    """Of `points`, on every level."""
    vertical = np.ones((1, 1))
    if case.vertical:
        vertical = case.vertical(case.levels[:, None] - case.observations.level)
    lists = []
    for some in np.array_split(points, 1 + len(points) // 64):
        for horizontal in horizontal_tapers(case, some):
            lists += [(np.flatnonzero(row), row[row > 0]) for row in vertical * horizontal]
    taper = np.zeros((len(lists), max(len(near) for near, _ in lists)))
    observation = np.zeros(taper.shape, np.intp)
    for row, (near, weights) in enumerate(lists):
        observation[row, : len(near)], taper[row, : len(near)] = near, weights
    level = np.tile(case.levels, len(points))
    return Neighbours(level, points.repeat(len(case.levels)), observation, taper)


def columns(case: Case, ensemble: np.ndarray, near: Neighbours) -> np.ndarray:
    """`(point, field, member)` of an array shaped like the ensemble."""
    fields = ensemble.reshape(len(ensemble), -1, len(case.levels), case.grid.size)
    return fields.T[near.point, near.level]


def transform(case: Case, near: Neighbours, vectors: np.ndarray) -> np.ndarray:
    """Multiply each point's `vectors`, `(point, vector, member)`, by its weights W + w.

    Points with about as many observations share a batch, so that little work goes to padding.
    """
    members, observations = len(case.ensemble), case.observations
    mean = case.predicted.mean(0)
    scaled = np.vstack([case.predicted - mean, observations.value - mean]) / observations.error_std
    scaled = np.ascontiguousarray(scaled.T)
    count = np.count_nonzero(near.taper, axis=1)
    order = np.argsort(count)[np.count_nonzero(count == 0) :]
    size = max(1, BATCH_BYTES // (8 * members * max(members, count.max())))
    result = vectors.copy()
    for first in range(0, len(order), size):
        batch = order[first : first + size]
        width = count[batch[-1]]
        rows = scaled[near.observation[batch, :width]]
        sums = (rows * near.taper[batch, :width, None]).mT[:, :members] @ rows
        values, basis = np.linalg.eigh(sums[..., :members])
        values = values[:, None] + (members - 1) / INFLATION
        projected = vectors[batch] @ basis
        shift = (projected / values) @ (basis.mT @ sums[..., members:])
        result[batch] = (projected * np.sqrt((members - 1) / values)) @ basis.mT + shift
    return result


def analyse_points(case: Case, near: Neighbours) -> np.ndarray:
    """The analysis `(point, field, member)` at the points of `near`."""
    background = columns(case, case.ensemble, near)
    mean = background.mean(-1, keepdims=True)
    return mean + transform(case, near, background - mean)


def coarse_axes(case: Case) -> list[np.ndarray]:
    """Every `stride`-th index of each axis, and the last of one that does not wrap around."""
    return [
        np.union1d(np.arange(0, size, case.stride), [0 if name in case.grid.period else size - 1])
        for name, size in zip(case.grid.names, case.grid.shape, strict=True)
    ]


def coarse_points(case: Case) -> np.ndarray:
    return np.ravel_multi_index(np.ix_(*coarse_axes(case)), case.grid.shape).ravel()


def analyse_strided(case: Case, near: Neighbours) -> np.ndarray:
    """The analysis `(point, field, member)` everywhere, from weights at `coarse_points`."""
    grid, members, nodes = case.grid, len(case.ensemble), coarse_axes(case)
    along_y, along_x = (
        np.transpose(
            [np.interp(axis, at, one, period=grid.period.get(name)) for one in np.eye(len(at))]
        )
        for (name, axis), at in zip(grid.axes.items(), nodes, strict=True)
    )
    weights = transform(case, near, np.tile(np.eye(members), (len(near.point), 1, 1)))
    rows = along_y @ weights.reshape(len(nodes[0]), -1)
    background = np.ascontiguousarray(case.ensemble.transpose(2, 3, 1, 0))
    mean = background.mean(-1, keepdims=True)
    analysis = background - mean
    for fields, row in zip(analysis, rows, strict=True):
        fields[:] = fields @ (along_x @ row.reshape(len(nodes[1]), -1)).reshape(-1, *[members] * 2)
    return (analysis + mean).reshape(grid.size, -1, members)
