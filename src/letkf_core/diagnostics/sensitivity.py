"""Self-sensitivity and information content (Cardinali et al. 2004; Liu 2007, chapter 4)."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.errors import InputError, one_of, real_array
from letkf_core.filters.kernel.layers import fits, inflation_table
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.filters.kernel.observation_space import ObservationSpace
from letkf_core.filters.kernel.solver import LayerSolver
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Localization
from letkf_core.observations.observations import Observations
from letkf_core.simd import LANES, fma, kernel, load, repeat, store, vector

ESTIMATORS = ("own_position", "patch_mean")


def self_sensitivity(
    predicted: ArrayLike,
    observations: Observations,
    grid: Grid,
    *,
    localization: Localization | None = None,
    inflation: ArrayLike = 1.0,
    estimator: str = "own_position",
    candidates: ArrayLike | None = None,
    vertical: Localization | None = None,
    levels: ArrayLike | None = None,
    variables: ArrayLike | None = None,
    coupling: Mapping[str, Collection[str]] | None = None,
) -> Array:
    """The diagonal of H Pᵃ Hᵀ R⁻¹: how much each analysed value moves with its observation.

    It lies in [0, 1] for independent errors, and is zero for a missing observation. Arguments
    that are not listed are those of `analyse`.

    Args:
        estimator: "own_position" takes the local analysis at the observation, as `analyse` does.
            "patch_mean" averages over all grid points that use it, weighted by its taper there.
        candidates: A mask of the observations that are not assimilated; their values may be NaN.
            They get what they would have if all of them were added to the others. The others
            get what they have without them.
    """
    one_of("estimator", estimator, ESTIMATORS)
    local = LocalAnalyses(observations, grid, localization, vertical, levels, variables, coupling)
    field_shape = _field_shape(grid, inflation, levels, variables)
    extra = np.zeros(len(observations), bool) if candidates is None else np.asarray(candidates)
    if extra.dtype != bool or extra.shape != (len(observations),):
        raise InputError(
            f"candidates must be {len(observations)} booleans, got {extra.dtype} of shape "
            f"{extra.shape}"
        )
    result = np.zeros(len(observations))
    for only, stand_in in ((~extra, np.nan), (extra, 0.0)):
        value = np.where(extra, stand_in, observations.value)
        result += sensitivities(local, predicted, value, inflation, field_shape, estimator, only)
    return result


def information_content(sensitivity: ArrayLike, *groups: ArrayLike) -> dict[Any, float]:
    """The sum of `sensitivity` for each label, in sorted order.

    Each of `groups` has one label for each observation, such as its variable, level or latitude
    band. With several, the keys are tuples.
    """
    values = real_array("sensitivity", sensitivity)
    columns = [np.asarray(labels) for labels in groups]
    if not columns or values.ndim != 1 or any(labels.shape != values.shape for labels in columns):
        raise InputError(
            "sensitivity and at least one list of labels must be one-dimensional and equally "
            f"long, got shapes {[values.shape, *(labels.shape for labels in columns)]}"
        )
    try:
        names, codes = zip(*(np.unique(c, return_inverse=True) for c in columns), strict=True)
    except TypeError as error:
        raise InputError(f"the labels of one group must be of one type: {error}") from None
    keys, place = np.unique(np.stack(codes, axis=1), axis=0, return_inverse=True)
    parts = [name[key].tolist() for name, key in zip(names, keys.T, strict=True)]
    labels = zip(*parts, strict=True) if len(parts) > 1 else parts[0]
    return dict(zip(labels, np.bincount(place.ravel(), values).tolist(), strict=True))


def sensitivities(
    local: LocalAnalyses,
    predicted: ArrayLike,
    value: Array,
    inflation: ArrayLike,
    field_shape: tuple[int, ...],
    estimator: str,
    only: Array,
) -> Array:
    """`self_sensitivity` for a prepared network; zero outside the mask `only`."""
    departures = local.departures(predicted, value)
    factors = inflation_table(inflation, field_shape, local.grid)
    space = ObservationSpace(local, departures, field_shape, factors)
    if not only.any():
        return np.zeros(len(only))
    if estimator == "own_position":
        return space.analyse(real_array("predicted", predicted), only)[1]
    return _patch_mean(local, space, only)


def _patch_mean(local: LocalAnalyses, space: ObservationSpace, only: Array) -> Array:
    if local.observations.correlation:
        raise InputError("the estimator patch_mean needs independent errors; use own_position")
    if space.by_column:
        raise InputError(
            "the estimator patch_mean needs levels that do not vary by column; use own_position"
        )
    network, departures = local.network, space.departures
    levels, variables = space.levels_and_variables()
    field = space.inflation_field(levels, variables)
    total, tapers, k = np.zeros((len(only), LANES)), np.zeros(len(only)), departures.members
    for selection, members in local.layering.group(levels, variables).items():
        weight = local.layering.weight(selection)
        group = members[(only & departures.usable & (weight > 0))[members]]
        solver = LayerSolver(departures, weight)
        for row in np.unique(field[group]):
            wanted = np.zeros(len(only), dtype=bool)
            wanted[group[field[group] == row]] = True
            by_site = network.start, network.order, departures.rows, wanted
            for block in local.blocks():
                roots = np.zeros((len(block.nodes), k, departures.rows.shape[1]))
                roots[:, :, :k] = local.solutions(solver, block, space.inflation[row])[1]
                near = departures.nearest(block.near, weight)
                _add_patches(roots, *near.pairs, *by_site, total, tapers)
    return np.minimum(total.sum(axis=1) / (k - 1) / np.where(tapers > 0, tapers, 1.0), 1.0)


@kernel()
def _add_patches(
    roots: Array,
    start: Array,
    site: Array,
    taper: Array,
    site_start: Array,
    order: Array,
    rows: Array,
    wanted: Array,
    total: Array,
    tapers: Array,
) -> None:
    """In a patch where its taper is t, an observation's self-sensitivity is t |yW|² / (k-1)σ².

    The lanes of `total` are still to be summed.
    """
    _, members, width = roots.shape
    for point in range(len(roots)):
        for n in range(start[point], start[point + 1]):
            for entry in range(site_start[site[n]], site_start[site[n] + 1]):
                i = order[entry]
                if wanted[i]:
                    squares = vector(0.0)
                    for j in range(0, width, LANES):
                        y = vector(0.0)
                        for m in range(members):
                            y = fma(repeat(rows, i, m), load(roots, point, m, j), y)
                        squares = fma(y, y, squares)
                    store(fma(taper[n] * taper[n], squares, load(total, i)), total, i)
                    tapers[i] += taper[n]


def _field_shape(
    grid: Grid, inflation: ArrayLike, levels: ArrayLike | None, variables: ArrayLike | None
) -> tuple[int, ...]:
    """The shape of the fields, which without an ensemble only these arguments can tell."""
    of_levels, of_variables = (() if a is None else np.shape(a) for a in (levels, variables))
    axes = len(grid.shape)
    # A single list is one level for each field, even if the grid has as many points.
    if len(of_levels) > 1 and of_levels[-axes:] == grid.shape and not fits(of_levels, of_variables):
        of_levels = of_levels[:-axes]
    try:
        shape = np.broadcast_shapes(of_levels, of_variables)
    except ValueError as error:
        raise InputError(f"levels and variables do not fit each other: {error}") from None
    factors = real_array("inflation", inflation).shape
    by_field = factors if len(factors) <= len(shape) else factors[: -len(grid.shape)]
    if not shape and np.prod(by_field) > 1:
        raise InputError(
            f"inflation of shape {factors} differs by field, so levels or variables must say "
            "which observation belongs to which field"
        )
    return shape or by_field
