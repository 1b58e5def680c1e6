"""The ensemble at one step, as files and as the array that the cycle works on."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.placing.coordinates import uses_own_coordinates
from letkf_core.datasets.state import State, prepare
from letkf_core.datasets.static import STATIC, read_samples
from letkf_core.datasets.whole import Whole
from letkf_core.errors import InputError
from letkf_core.filters.constraints import rules
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.grids.horizontal import Horizontal
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.table import Table
from letkf_core.models.protocol import Field
from letkf_core.runs.members.snapshots import Reader, Snapshot
from letkf_core.runs.settings.plan import Plan


@dataclass(frozen=True, eq=False)
class Stage:
    snapshot: Snapshot
    state: State
    _stages: "Stages"

    @cached_property
    def array(self) -> Array:
        """NaN wherever there is no data."""
        return self._stages.whole.array(self.state.background)

    def bounded(self, states: Array) -> Array:
        """`states` as the files can take them: within bounds, and changed only where analysed."""
        before, stages = self.array, self._stages
        # A value that all members share may be a code, which not even rounding may touch.
        rounding = 8 * np.finfo(before.dtype).eps * np.abs(before) * (np.ptp(before, axis=0) == 0)
        is_free = np.isfinite(before).all(axis=0) & ~(np.abs(states - before) <= rounding)
        is_free[:, [not field.analysed for field in stages.fields]] = False
        states = np.where(is_free, states, before).astype(before.dtype)
        for name, bounds in self.state.updated.items():
            if np.isfinite(bounds).any():
                own = stages.whole.variables == name
                states[:, own] = np.where(
                    is_free[:, own], states[:, own].clip(*bounds), before[:, own]
                )
        return states

    def write(self, states: Array, paths: Sequence[Path]) -> None:
        """Copies of the files, with those values of `bounded` states that differ from theirs."""
        whole, known = self._stages.whole, np.isfinite(self.array)
        if (lost := known & ~np.isfinite(states)).any():
            name = whole.variables[np.argwhere(lost)[0, 1]]
            raise InputError(f"the analysis has made values of {name!r} NaN or infinite")
        changed = known & (states != self.array)
        names = set(whole.variables[changed.reshape(*changed.shape[:2], -1).any(axis=(0, 2))])
        updated = {n: self.state.updated.get(n, (-math.inf, math.inf)) for n in sorted(names)}
        values = whole.dataset(np.where(changed, states, np.nan), self.snapshot.dataset, [*updated])
        self.snapshot.write(values, updated, paths)


class Stages:
    """Makes stages. `settle` fixes a window's fields and method, from the model's own output.

    Nothing that it keeps depends on earlier windows, so a restart changes no bit.
    """

    whole: Whole
    fields: list[Field]
    method: Method

    def __init__(self, plan: Plan, reader: Reader, table: Table) -> None:
        self._plan, self.reader, self._table = plan, reader, table
        self._grids: dict[str, Horizontal] = {}
        self._is_own: bool | None = None
        self._samples: xr.Dataset | None = None
        self._sampled: list[str] = []
        self._joined: object = None

    def read(self, paths: Sequence[Path], step: int) -> Stage:
        """Of files that an earlier cycle has left."""
        if not paths:
            raise InputError(f"the members at {self._plan.clock.at(step)} are gone from the output")
        stage = self.of(self.reader.snapshots(self.reader.source(paths), [step])[0], step == 0)
        for member, why in stage.state.left_out.items():
            raise InputError(f"{member} {why}; give the ensemble without it")
        return stage

    def of(self, snapshot: Snapshot, finds_outliers: bool) -> Stage:
        files, method = self._plan.assimilation.files, self._plan.assimilation.method
        layout = self._on_known_grids(snapshot.layout)
        if STATIC in method.options and self._sampled != layout.names:
            self._sampled = layout.names
            self._samples = read_samples(self._plan.static_files(), snapshot.dataset, layout)
        if snapshot.step == 0:  # It may lack variables that the model's output has.
            method = _for_those_in(method, snapshot)
        factor = files["outlier_factor"] if finds_outliers else math.inf
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is left out of the analysis")
            state = prepare(
                snapshot.dataset, layout, method, (), files["mask"], factor, self._samples
            )
        return Stage(snapshot, state, self)

    def settle(self, stage: Stage) -> None:
        state, method = stage.state, self._plan.assimilation.method
        if self._joined != (joined := (list(state.layout.between.items()), state.scalars)):
            self.whole, self._joined = Whole(state.layout, state.scalars), joined
        rule = rules(method.constraints, self.whole.names)
        chosen = [name for name in self.whole.names if rule[name].updated]
        self.fields = [
            Field(name, n, analysed=name in chosen)
            for n, name in enumerate(self.whole.variables.tolist())
        ]
        self.varying = list(state.updated)
        # The fields say what is updated. A logit needs the bounds that the files may give.
        bounds = {n: b for n, b in state.updated.items() if n in (method["transform"] or ())}
        options: dict[str, object] = {"only": None, "exclude": None}
        for key in ("bounds", "transform", "coupling", "parameters", "min_spread"):
            given = (method[key] or {}) | (bounds if key == "bounds" else {})
            options[key] = {name: given[name] for name in chosen if name in given} or None
        if self._samples is not None:
            analysed = [field.analysed for field in self.fields]
            options[STATIC] = self.whole.array(self._samples)[:, analysed]
        self.method = method.changed(**options)

    def check_variables(self, stage: Stage) -> None:
        for name in self.whole.names:
            if name not in stage.state.background.data_vars:
                raise InputError(f"the model's output lacks {name!r}, which it had before")

    def _on_known_grids(self, layout: Layout) -> Layout:
        """The same objects at every step, since a mesh keeps its triangles and its search."""
        if self._is_own is None:
            localization = self._plan.assimilation.method["localization"]
            self._is_own = uses_own_coordinates(layout, self._table, localization)
        layout = layout.in_own_coordinates() if self._is_own else layout
        same: dict[Horizontal, Horizontal] = {}
        for name in sorted(layout.names, key=lambda name: name not in self._grids):
            grid = layout.grids[name]
            known = self._grids.setdefault(name, same.get(grid, grid))
            if grid not in same and (grid.moves or not _is_the_same(grid, known)):
                raise InputError(f"the grid of {name!r} must stay the same from step to step")
            same[grid] = known
        return replace(
            layout,
            main=same.get(layout.main, layout.main),
            centre=same.get(layout.centre, layout.centre),
            grids={name: same.get(grid, grid) for name, grid in layout.grids.items()},
        )


def _is_the_same(one: Horizontal, other: Horizontal) -> bool:
    if (one.dims, one.shift, one.grid.shape) != (other.dims, other.shift, other.grid.shape):
        return False
    return one is other or bool(np.allclose(one.grid.points(), other.grid.points(), 1e-6, 1e-5))


def _for_those_in(method: Method, snapshot: Snapshot) -> Method:
    present = snapshot.layout.names
    options: dict[str, object] = {"only": None, "exclude": None}
    for key in ("bounds", "transform", "min_spread"):
        options[key] = {n: v for n, v in (method[key] or {}).items() if n in present} or None
    return method.changed(**options)
