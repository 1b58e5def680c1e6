"""H for a table: which variables each row reads, and what it makes of them."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows import Rows
from letkf_core.datasets.rows.values import UNKNOWN
from letkf_core.datasets.sampling import locate, sample
from letkf_core.datasets.stacking import field_variables
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.table import key
from letkf_core.observations.operator import Operator, Part, interpolate
from letkf_core.observations.quantities import (
    USUAL_NAMES,
    humidity_form,
    humidity_part,
    ingredients,
)


class TableOperator:
    """`variable` is each row's quantity by its proper name; `reason` says why it has no value."""

    def __init__(self, dataset: xr.Dataset, layout: Layout, rows: Rows, wanted: Array) -> None:
        self._layout, self._rows = layout, rows
        self.reason = np.full(len(rows), "", dtype=object)
        codes, words = pd.factorize(rows.variable)
        names = [_proper_name(dataset, layout, word) for word in words]
        shown = [name or word for name, word in zip(names, words, strict=True)]
        self.variable = np.array(shown, dtype=object)[codes]
        self.reason[wanted] = UNKNOWN
        self.without_levels = np.zeros(len(rows), dtype=bool)
        parts = []
        for name in sorted(set(filter(None, names))):
            if len(which := np.flatnonzero(wanted & (self.variable == name))):
                parts.append(self._part(dataset, name, which))
        self._operator = Operator(len(rows), parts)

    def background(self, dataset: xr.Dataset) -> tuple[Array, Array]:
        """The predictions `(member, row)`, and the observed values in the same terms."""
        read = partial(sample, "Observing the background", dataset, self._layout)
        predicted, self._operator = self._operator.of_samples(self._layout.members, read)
        divisor = self._operator.divisor
        return predicted, self._rows.value / (1.0 if divisor is None else divisor)

    def analysis(self, dataset: xr.Dataset) -> Array:
        read = partial(sample, "Observing the analysis", dataset, self._layout)
        return self._operator.of_samples(self._layout.members, read)[0]

    def of_fields(self, ensemble: Array) -> Array:
        """For the analysed variables as one `(member, field, *grid)`."""
        layout = self._layout
        if np.shape(ensemble)[1:] != (shape := (layout.fields, *layout.grid.shape)):
            raise InputError(f"H is for members of shape {shape}, got {np.shape(ensemble)[1:]}")
        members, variables = np.reshape(ensemble, (len(ensemble), -1)), field_variables(layout)

        def read(stencils: Mapping[str, Stencil]) -> dict[str, Array]:
            first = {name: np.argmax(variables == name) * layout.grid.size for name in stencils}
            return {
                n: interpolate(members, s.index + first[n], s.weight) for n, s in stencils.items()
            }

        return self._operator.of_samples(len(members), read)[0]

    def _part(self, dataset: xr.Dataset, name: str, which: Array) -> Part:
        sources = [name]
        if name not in self._layout.names:
            sources = [_find_source(dataset, self._layout, n, name) for n in ingredients(name)]
        if (level := self._layout.level) is not None and level.dim is not None:
            self.without_levels[which] = all(level.dim not in dataset[s].dims for s in sources)
        stencils, pressure = {}, np.full(len(which), np.nan)
        self.reason[which] = ""
        if len(sources) > 1:
            pressure = self._hectopascals(name)[which]
            self.reason[which[np.isnan(pressure)]] = "missing pressure"
        for source in sources:
            stencils[source], reason = locate(dataset, self._layout, self._rows, source, which)
            self.reason[which] = np.where(reason == "", self.reason[which], reason)
        good = self.reason[which] == ""
        kept = {name: Stencil(s.index[good], s.weight[good]) for name, s in stencils.items()}
        if name in self._layout.names:
            return Part(which[good], kept)
        units = [str(dataset[source].attrs.get("units", "")) for source in sources]
        return humidity_part(name, which[good], kept, units, pressure[good])

    def _hectopascals(self, name: str) -> Array:
        level, table = self._layout.level, self._rows.table
        if level is not None and level.hectopascals is not None:
            only = level.values[0] if len(level.values) == 1 else np.nan
            return np.nan_to_num(self._rows.level, nan=only) * level.hectopascals
        if (header := table.find(["pressure"])) is None:
            raise InputError(
                f"{name} needs pressure levels, or a column 'pressure' in hPa in {table.source}"
            )
        return table.measures(header, "hPa", "the pressure")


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
