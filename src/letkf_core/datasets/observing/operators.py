"""H for a table: which variables each row reads, and what it makes of them."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.observing.sampling import sample
from letkf_core.datasets.placing.locating import Located, locate, within_the_layer
from letkf_core.datasets.placing.row_levels import RowLevels
from letkf_core.datasets.placing.vertical import Vertical
from letkf_core.datasets.placing.winds import Winds
from letkf_core.datasets.rows import Rows
from letkf_core.datasets.rows.values import UNKNOWN
from letkf_core.datasets.whole import Whole
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil
from letkf_core.io.ensembles.grids.winds import Vector
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.table import key
from letkf_core.io.warning import warn
from letkf_core.observations.operator import Operator, Part
from letkf_core.observations.quantities import (
    USUAL_NAMES,
    humidity_form,
    humidity_part,
    ingredients,
)

_NOTICEABLE_TURN = np.radians(2)


class TableOperator:
    """`variable` is each row's quantity by its proper name; `reason` says why it has no value.

    `shown` also tells a wind that is turned to east or north from one that is read as stored.
    """

    def __init__(self, vertical: Vertical, rows: Rows, wanted: Array) -> None:
        self._columns, self._rows = vertical.columns, rows
        self._winds = Winds(self._columns)
        dataset, layout = self._columns.dataset, self._columns.layout
        self._layout, self.levels = layout, RowLevels(vertical, rows)
        self.reason = np.full(len(rows), "", dtype=object)
        codes, words = pd.factorize(rows.variable)
        names = [_proper_name(dataset, layout, word) for word in words]
        shown = [name or word for name, word in zip(names, words, strict=True)]
        self.variable = np.array(shown, dtype=object)[codes]
        self.shown = self.variable.copy()
        self.reason[wanted] = UNKNOWN
        parts = []
        for name in sorted(set(filter(None, names))):
            own = wanted & (self.variable == name)
            for direction in pd.unique(rows.direction[own]):
                which = np.flatnonzero(own & (rows.direction == direction))
                self.reason[which] = ""
                parts.append(self._part(name, direction, which))
        self._operator = Operator(len(rows), parts)

    def background(self, dataset: xr.Dataset) -> tuple[Array, Array]:
        """The predictions `(member, row)`, and the observed values in the same terms."""
        read = partial(sample, "Observing the background", dataset, self._layout)
        predicted, fixed = self._operator.of_samples(self._layout.members, read)
        if self._keep_off_the_floor(np.isnan(predicted.sum(axis=0))):
            predicted, fixed = self._operator.of_samples(self._layout.members, read)
        self._operator = fixed
        return predicted, self._rows.value / (1.0 if fixed.divisor is None else fixed.divisor)

    def analysis(self, dataset: xr.Dataset) -> Array:
        read = partial(sample, "Observing the analysis", dataset, self._layout)
        return self._operator.of_samples(self._layout.members, read)[0]

    def of_fields(self, whole: Whole, ensemble: Array) -> Array:
        return self._operator.of_samples(len(ensemble), partial(whole.sample, ensemble))[0]

    def _keep_off_the_floor(self, is_lacking: Array) -> bool:
        """Below a column's last wet level, read that layer alone. Whether any row now does."""
        changed = False
        for part in self._operator.parts:
            some = is_lacking[part.rows]
            for name, (_, weight) in part.stencils.items():
                if (levels := self._layout.levels.get(name)) and "depth" in levels.scales:
                    moved = within_the_layer(weight[some])
                    changed |= not np.array_equal(moved, weight[some])
                    weight[some] = moved
        return changed

    def _part(self, name: str, direction: str, which: Array) -> Part:
        if name not in self._layout.names:
            return self._humidity(name, which)
        if vector := next((v for v in self._layout.vectors if name in v.names), None):
            return self._wind(vector, name, direction, which)
        return Part(*self._usable(which, {name: self._located([name], which)[name].stencil}))

    def _located(self, names: list[str], which: Array) -> dict[str, Located]:
        """The first variable gives the rows their place in the vertical."""
        found = {name: locate(self._columns, self._rows, name, which) for name in names}
        for located in found.values():
            self._reject(which, located.reason)
        self.levels.place(names[0], which, found[names[0]])
        return found

    def _reject(self, which: Array, reason: Array | str) -> None:
        self.reason[which] = np.where(self.reason[which] == "", reason, self.reason[which])

    def _usable(
        self, which: Array, stencils: Mapping[str, Stencil]
    ) -> tuple[Array, dict[str, Stencil]]:
        good = self.reason[which] == ""
        return which[good], {n: Stencil(s.index[good], s.weight[good]) for n, s in stencils.items()}

    def _wind(self, vector: Vector, name: str, direction: str, which: Array) -> Part:
        winds, points = self._winds, self._rows.points[which]
        own = "east" if name == vector.x else "north"
        if vector.along_grid and direction != own:
            return self._along_the_grid(vector, name, which, is_meant=direction == "grid")
        needed = winds.needed(vector, own)
        if lacking := [n for n in needed if n not in self._layout.between]:
            raise InputError(
                f"{name!r} points along the grid, so its {own}ward part needs the other component "
                f"too, but the ensemble has no members of {lacking[0] or 'that'}"
            )
        stencils = {
            source: winds.stencil(vector, source, located.stencil, points, own)
            for source, located in self._located(list(map(str, needed)), which).items()
        }
        if vector.along_grid:
            self.shown[which] = f"{own}ward_{name}"
        return Part(*self._usable(which, stencils), np.add if len(stencils) > 1 else None)

    def _along_the_grid(self, vector: Vector, name: str, which: Array, is_meant: bool) -> Part:
        stencil = self._located([name], which)[name].stencil
        on_a_seam = self._winds.crosses_a_seam(name, stencil, self._rows.points[which])
        self._reject(which[on_a_seam], "on a seam of the grid's axes")
        rows, stencils = self._usable(which, {name: stencil})
        turns, (index, weight) = self._winds.turns(vector, name, _NOTICEABLE_TURN), stencils[name]
        if not is_meant and turns[index[weight != 0] % len(turns)].any():
            way = "east" if name == vector.x else "north"
            warn(
                f"{name!r} points along the grid, and its observations count as doing so; if they "
                f"point {way}, call them '{way}ward_{name}'"
            )
        return Part(rows, stencils)

    def _humidity(self, name: str, which: Array) -> Part:
        dataset = self._columns.dataset
        sources = [_find_source(dataset, self._layout, n, name) for n in ingredients(name)]
        found, pressure = self._located(sources, which), np.full(len(which), np.nan)
        if len(sources) > 1:
            pressure = self._hectopascals(name, sources[0], found[sources[0]], which)
            self._reject(which[np.isnan(pressure)], "missing pressure")
        units = [str(dataset[source].attrs.get("units", "")) for source in sources]
        rows, stencils = self._usable(which, {n: at.stencil for n, at in found.items()})
        return humidity_part(name, rows, stencils, units, pressure[self.reason[which] == ""])

    def _hectopascals(self, name: str, source: str, located: Located, which: Array) -> Array:
        """The row's own pressure, or else the model's where the row lies."""
        levels, table = self._layout.levels.get(source), self._rows.table
        if levels is not None and "pressure" in levels.scales:
            profile = self._columns.profile(levels, "pressure", self._layout.grids[source])
            given = located.wanted.get("pressure", np.nan)
            return np.where(np.isnan(given), np.exp(located.at(profile.levels)), given)
        if (header := table.find(["pressure"])) is None:
            raise InputError(
                f"{name} needs pressure levels, or a column 'pressure' in hPa in {table.source}"
            )
        return table.measures(header, "hPa", "the pressure")[which]


def _proper_name(dataset: xr.Dataset, layout: Layout, word: str) -> str | None:
    """The ensemble's own variable comes before a humidity operator of the same name."""
    if word in layout.names:
        return word
    standard = {name: key(dataset[name].attrs.get("standard_name", "")) for name in layout.names}
    for matches in (
        [name for name in layout.names if name.casefold() == word.casefold()],
        [name for name in layout.names if key(word) and standard[name] == key(word)],
    ):
        if len(matches) > 1:
            raise InputError(f"the variable {word!r} could be {' or '.join(map(repr, matches))}")
        if matches:
            return matches[0]
    # Tables hold `q` in g/kg and `rh` in percent as often as not, so those say too little.
    return None if key(word) in ("q", "rh") else humidity_form(key(word))


def _find_source(dataset: xr.Dataset, layout: Layout, standard_name: str, user: str) -> str:
    marked = [n for n in layout.names if dataset[n].attrs.get("standard_name") == standard_name]
    usual = [name for name in layout.names if key(name) in USUAL_NAMES[standard_name]]
    found = [name for name in marked if name in usual] or marked or usual
    if len(found) != 1:
        raise InputError(
            f"{user} needs one variable with standard_name {standard_name!r} or named "
            f"{USUAL_NAMES[standard_name][0]!r}, but there is {' and '.join(found) or 'none'}"
        )
    return found[0]
