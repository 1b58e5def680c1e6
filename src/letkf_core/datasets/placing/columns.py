"""The vertical position of every value of a dataset, worked out from the background's mean."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.errors import InputError
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.levels.levels import Formula, Levels


class Profile(NamedTuple):
    """Levels `(time, level, point)` and the columns' known ends, each `(time, 1, point)`.

    Pressures are held as logarithms. An axis along which nothing varies has length one.
    """

    levels: Array
    ends: list[Array]


def metric(kind: str, values: Any) -> Array:
    """What is interpolated and localized in: ln p, and anything else as it is."""
    return np.log(np.maximum(values, np.finfo(float).tiny)) if kind == "pressure" else values


def pick(values: Array, time: Array | int, point: Array) -> Array:
    """Of a profile's array, the columns at these indices, with the levels last."""
    times, _, points = values.shape
    return values[time if times > 1 else 0, :, point if points > 1 else np.zeros_like(point)]


class Columns:
    def __init__(self, dataset: xr.Dataset, layout: Layout) -> None:
        self.dataset, self.layout = dataset, layout
        self._known: dict[tuple[Any, ...], Any] = {}

    def profile(self, levels: Levels, kind: str, grid: Horizontal) -> Profile:
        """`levels` in one of their scales, or as their axis labels them if `kind` is ''."""
        if not kind:
            return Profile(levels.axis.values[None, :, None], [])
        scale, dim = levels.scales[kind], levels.axis.dim
        return Profile(
            self.evaluated(scale.values, kind, dim, grid),
            [self.evaluated(end, kind, None, grid) for end in scale.ends if not levels.axis.kind],
        )

    def evaluated(self, formula: Formula, kind: str, dim: str | None, grid: Horizontal) -> Array:
        """As `(time, level, point)` on `grid`, which may be staggered against the formula's."""
        values, given_on = self._once((formula,), lambda: self._on_own_grid(formula, dim))

        def moved() -> Array:
            is_there = given_on is None or given_on is grid
            return metric(kind, values if is_there else self.carried(values, given_on, grid))

        return np.asarray(self._once((formula, grid), moved))

    def carried(self, values: Array, source: Horizontal, grid: Horizontal) -> Array:
        """From one grid to another along the last axis. Beside land, only the sea counts."""
        index, weight = self._once((source, grid), lambda: source.stencil_to(grid))
        total, share = np.zeros((2, *values.shape[:-1], len(index)))
        for node, part in zip(index.T, weight.T, strict=True):
            there = values[..., node]
            total += np.nan_to_num(there) * part
            share += np.isfinite(there) * part
        return np.asarray(np.divide(total, share, np.full(total.shape, np.nan), where=share > 1e-9))

    def read(self, name: str) -> xr.Variable:
        """The mean of the members, in memory."""
        holder = self.dataset if name in self.dataset.variables else self.layout.grid_file
        variable = holder.variables[name].to_base_variable()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mean of empty slice|invalid value")
            if self.layout.member in variable.dims:
                variable = _mean(variable, self.layout.member)
            values = np.array(variable.values, dtype=float)
        values[np.abs(values) > UNDECLARED_FILL] = np.nan
        return xr.Variable(variable.dims, values)

    def on_a_grid(self, values: xr.Variable, dim: str | None) -> tuple[Array, Horizontal | None]:
        """As `(time, level, point)`, with the grid of those points."""
        layout = self.layout
        values = values.isel({d: 0 for d, size in values.sizes.items() if size == 1})
        time = layout.time.dim if layout.time and not layout.main.moves else None
        outer = [d or f"no {role}" for d, role in ((time, "time"), (dim, "level"))]
        rest, grid = set(values.dims) - set(outer), None
        if rest:
            known = (layout.centre, layout.main, *layout.grids.values())
            if (grid := next((g for g in known if rest <= set(g.dims)), None)) is None:
                raise InputError(
                    f"the levels vary along {', '.join(sorted(map(str, rest)))}, which are not the "
                    "dimensions of any grid of the ensemble"
                )
        sizes = {d: values.sizes.get(d, 1) for d in outer}
        if grid is not None:
            sizes |= dict(zip(grid.dims, grid.grid.shape, strict=True))
        array = values.set_dims(sizes).values
        if grid is not None and grid.shift:
            array = np.roll(array, grid.shift, axis=-1)
        return array.reshape(*array.shape[:2], -1), grid

    def _on_own_grid(self, formula: Formula, dim: str | None) -> tuple[Array, Horizontal | None]:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.on_a_grid(formula(self.read), dim)

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]


def _mean(variable: xr.Variable, member: str) -> xr.Variable:
    """Summed in the members' order, so that no chunking changes a bit."""
    total = variable.isel({member: 0}).astype(float)
    for n in range(1, variable.sizes[member]):
        total = total + variable.isel({member: n})
    return total / variable.sizes[member]
