"""One pass over a variable: what each member lacks, and how far it lies from the others."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.io.ensembles.tiles import run, task
from letkf_core.io.storage.coding import Coding
from letkf_core.io.storage.stored import failing_as

_BATCH = 200_000  # Values at a time, so that the work stays in the cache.
# A member stands apart at a point if it is this many interquartile ranges from the median.
_APART = 10


@dataclass
class Survey:
    """An array has an entry for each member. A point is one place, level and time."""

    lacking: Any = 0  # Of the points that most members have, those that this one lacks.
    squares: Any = 0.0  # The sum of its squared distances from the members' median.
    peak: Any = 0.0  # The largest of those distances.
    apart: Any = 0  # The points at which it stands apart.
    zeros: Any = 0  # The points with spread at which it is zero.
    points: int = 0  # That most members have.
    partial: int = 0  # That some members have, and some lack.
    varying: int = 0  # With spread.
    coded: int = 0  # Values that are no data, but not NaN.
    is_whole: bool = True  # Whether all values are whole numbers.
    extent: tuple[float, float] = (math.inf, -math.inf)  # Of all values at points with spread.
    usual: tuple[float, float] = (math.inf, -math.inf)  # Of the medians there.
    constant: int = 0  # Points at which all members have one value.
    constants: Counter[float] = field(default_factory=Counter)  # The commonest of those values.

    def __add__(self, other: "Survey") -> "Survey":
        merged = {}
        for name, ours in vars(self).items():
            theirs = getattr(other, name)
            if isinstance(ours, tuple):
                merged[name] = min(ours[0], theirs[0]), max(ours[1], theirs[1])
            else:
                merge: Any = {"peak": np.maximum, "is_whole": min}.get(name)
                merged[name] = merge(ours, theirs) if merge else ours + theirs
        return Survey(**merged)  # type: ignore[arg-type]


def survey(variables: Mapping[str, xr.Variable], member: str) -> dict[str, Survey]:
    owners, tasks = [], []
    lazy = any(variable.chunks for variable in variables.values())
    for name, variable in variables.items():
        of_block = partial(_survey, Coding.of(variable), variable.dims.index(member))
        if lazy:
            blocks = variable.chunk({member: -1}).data.to_delayed().ravel()
        else:
            with failing_as(f"cannot read the values of {name!r}"):
                blocks = [variable.load().values]
        tasks += [task(lazy, of_block, block) for block in blocks]
        owners += [name] * len(blocks)
    surveys = dict.fromkeys(variables, Survey())
    with failing_as("cannot read the ensemble's values"):
        for name, result in zip(owners, run("Checking the members", tasks), strict=True):
            surveys[name] += result
    return surveys


def _survey(coding: Coding, axis: int, block: Array) -> Survey:
    members = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1)
    step = _BATCH // len(members)
    batches = (members[:, first : first + step] for first in range(0, members.shape[1], step))
    return reduce(Survey.__add__, (_of_batch(coding, batch) for batch in batches), Survey())


def _of_batch(coding: Coding, values: Array) -> Survey:
    found, members = Survey(), len(values)
    missing = coding.invalid(values)
    values = values.astype(np.result_type(values.dtype, np.float32), order="C")
    count = np.full(values.shape[1], members)
    if missing.any():
        found.coded = int(np.count_nonzero(missing & ~np.isnan(values)))
        values[missing] = np.nan
        count -= missing.sum(axis=0)
        found.partial = int(np.count_nonzero((count > 0) & (count < members)))
    is_usual = 2 * count >= members
    found.points = int(is_usual.sum())
    found.lacking = np.count_nonzero(missing & is_usual, axis=1)
    found.is_whole = not (np.abs(values - np.rint(values)) > 0).any()

    ordered = np.ascontiguousarray(values.T)
    ordered.sort(axis=1)  # NaN comes last.
    last, point = np.maximum(count - 1, 0), np.arange(len(count))
    ranks = (0 * last, last // 4, last // 2, last - last // 2, last - last // 4, last)
    low, lower, below, above, upper, high = (ordered[point, rank] for rank in ranks)
    shared, counts = np.unique(low[(low == high) & (count == members)], return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:4]
    found.constant = int(counts.sum())
    found.constants = Counter({float(shared[n]): int(counts[n]) for n in commonest})

    varies = is_usual & (high > low)
    found.varying = int(varies.sum())
    if found.varying:
        at: Any = slice(None) if varies.all() else varies
        median, width, values = (below[at] + above[at]) / 2, (upper - lower)[at], values[:, at]
        found.extent = float(low[at].min()), float(high[at].max())
        found.usual = float(median.min()), float(median.max())
        gap = np.fmax(np.abs(values - median), 0)
        found.apart = np.count_nonzero(gap > np.where(width > 0, _APART * width, np.inf), axis=1)
        found.zeros = np.count_nonzero(values == 0, axis=1)
        found.peak = gap.max(axis=1).astype(float)
        gap = gap.astype(float)
        found.squares = np.einsum("mp,mp->m", gap, gap)
    return found
