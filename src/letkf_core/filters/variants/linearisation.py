"""Predictions of an updated ensemble, traced back to the members that it was made from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from letkf_core.arrays import Array
from letkf_core.filters.kernel.blocks import own_weights
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.kernel.observation_space import ObservationSpace
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.geometry.coarse import stencil_at
from letkf_core.geometry.distance import nearest_points
from letkf_core.geometry.interpolation import Stencil
from letkf_core.geometry.neighbourhoods import Neighbourhoods

_MOST_VALUES = 2**21  # In the k×k matrices of one piece.
_MOST_SITES_REMEMBERED = 5000


class _Piece(NamedTuple):
    """Some observations, and the solves whose weights they take."""

    which: Array
    weight: Array  # Of every observation, in these solves.
    near: Neighbourhoods
    level: Array | None  # Of each solve, if the levels vary by column.
    stencil: Stencil  # From the solves to `which`.


class Linearisation:
    """Undoes the weights of a local analysis, at each observation's own place and level."""

    def __init__(self, local: LocalAnalyses, stride: int, interpolation: str) -> None:
        self._local, self._stride, self._interpolation = local, stride, interpolation
        self._pieces: dict[tuple[int, ...], list[_Piece]] = {}
        self._all: Neighbourhoods | None = None

    def of(
        self, actual: Array, assumed: Array, value: Array, inflation: float, fields: tuple[int, ...]
    ) -> Array:
        """The prior predictions that the analysis from `assumed` ones would turn into `actual`.

        It turns z into z + Dᵀ(z - z̄), with the kernel's D. `fields` is the shape of the fields.
        """
        local, members = self._local, len(actual)
        departures, mean = local.departures(assumed, value), actual.mean(axis=0)
        pieces = self._pieces.get(key := (members, *fields))
        if pieces is None:
            made = self._made(ObservationSpace(local, departures, fields, np.ones((1, 1))))
            if len(local.network.sites) <= _MOST_SITES_REMEMBERED:
                pieces = self._pieces[key] = list(made)
        prior, solver = actual - mean, None
        for which, weight, near, level, (node, share) in made if pieces is None else pieces:
            if solver is None or solver.weight is not weight:
                solver = LayerSolver(departures, weight)
            if level is not None:
                near = local.at_levels(near, level, weight, departures)
            nodes = np.arange(len(near.start) - 1)
            d = solver.weights(near, nodes, np.full(len(nodes), inflation))[:, :, :members]
            maps = _as_maps(d)
            if len(nodes) == 1:
                prior[:, which] = np.linalg.solve(maps[0], prior[:, which])
            else:
                own = np.einsum("oc,ocij->oij", share, maps[node])
                prior[:, which] = np.linalg.solve(own, prior.T[which, :, None])[..., 0].T
        return np.asarray(prior + mean)

    def everywhere(self, assumed: Array, value: Array, inflation: float) -> Array:
        """The kernel's D, if nothing is localized or coupled and so one serves all values."""
        local, members = self._local, len(assumed)
        if self._all is None:
            self._all = local.sites.around(local.grid.points(np.zeros(1, np.intp)))
        solver = LayerSolver(local.departures(assumed, value), np.ones(len(value)))
        return solver.weights(self._all, np.zeros(1, np.intp), np.array([inflation]))[
            0, :, :members
        ]

    def _made(self, space: ObservationSpace) -> Iterator[_Piece]:
        local, network = self._local, self._local.network
        levels, variables = space.levels_and_variables()
        coarse = self._stride > 1 and local.localization is not None
        nearest = nearest_points(local.grid, network.sites) if coarse else None
        for selection, group in space.groups(levels, variables):
            weight = local.layering.weight(selection)
            group = group[np.argsort(network.site_of[group], kind="stable")]
            length = max(_MOST_VALUES // (4 * space.departures.members**2), 1)
            length = len(group) if len(network.sites) == 1 else min(length, 256)
            for which in np.split(group, np.arange(length, len(group), length)):
                node, share = own_weights(network.site_of[which])
                if nearest is not None:  # The weights that the grid really gets there.
                    points = nearest[network.site_of[which]]
                    node, share = stencil_at(local.grid, self._stride, self._interpolation, points)
                # One solve for each node, and for each level at it if that counts.
                level = levels[which] if space.by_column else np.zeros(len(which))
                heights, height = np.unique(level, return_inverse=True)
                solves, place = np.unique(
                    node * len(heights) + height[:, None], return_inverse=True
                )
                nodes, height = np.divmod(solves, len(heights))
                yield _Piece(
                    which,
                    weight,
                    local.sites.around(
                        local.grid.points(nodes) if coarse else network.sites[nodes]
                    ),
                    heights[height] if space.by_column else None,
                    Stencil(place.reshape(node.shape), share),
                )


def undone(d: Array, actual: Array) -> Array:
    """As `Linearisation.of`, for one D."""
    mean = actual.mean(axis=0)
    return np.asarray(np.linalg.solve(_as_maps(d), actual - mean) + mean)


def _as_maps(d: Array) -> Array:
    """From perturbations before an analysis to those after it."""
    return np.asarray((d - d.mean(axis=-2, keepdims=True)).swapaxes(-1, -2) + np.eye(d.shape[-1]))
