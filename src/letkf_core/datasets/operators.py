"""H for a table: which variables each row reads, and what it makes of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows import Rows
from letkf_core.datasets.sampling import locate, sample
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import Stencil
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.table import key
from letkf_core.observations import humidity

HUMIDITY = ("log_humidity", "relative_humidity", "pseudo_relative_humidity")
UNKNOWN = "unknown variable"

_USUAL_NAMES = {
    "specific_humidity": ("q", "hus", "sphum", "spfh", "shum", "qv", "specifichumidity"),
    "air_temperature": ("t", "ta", "temp", "tmp", "air", "temperature", "airtemperature"),
}


@dataclass(frozen=True)
class _Group:
    """The usable rows of one observed quantity, and how they read each variable it needs."""

    rows: Array
    stencils: dict[str, Stencil]


class Operator:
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
        self._groups = {}
        self._saturation = np.ones(len(rows))
        for name in sorted(set(filter(None, names))):
            which = np.flatnonzero(wanted & (self.variable == name))
            if len(which):
                self._groups[name] = self._locate(dataset, name, which)

    def background(self, dataset: xr.Dataset) -> tuple[Array, Array]:
        """The predictions `(member, row)`, and the observed values in the same terms."""
        predicted = self._apply("Observing the background", dataset, is_background=True)
        return predicted, self._rows.value / self._saturation

    def analysis(self, dataset: xr.Dataset) -> Array:
        return self._apply("Observing the analysis", dataset, is_background=False)

    def _locate(self, dataset: xr.Dataset, name: str, which: Array) -> _Group:
        sources = [name]
        if name not in self._layout.names:
            needs = list(_USUAL_NAMES)[: 1 if name == "log_humidity" else 2]
            sources = [_find_source(dataset, self._layout, need, name) for need in needs]
        if (level := self._layout.level) is not None and level.dim is not None:
            self.without_levels[which] = all(level.dim not in dataset[s].dims for s in sources)
        stencils = {}
        self.reason[which] = ""
        if len(sources) > 1:
            self.reason[which[np.isnan(self._hectopascals(name)[which])]] = "missing pressure"
        for source in sources:
            stencils[source], reason = locate(dataset, self._layout, self._rows, source, which)
            self.reason[which] = np.where(reason == "", self.reason[which], reason)
        good = self.reason[which] == ""
        kept = {name: Stencil(s.index[good], s.weight[good]) for name, s in stencils.items()}
        return _Group(which[good], kept)

    def _apply(self, step: str, dataset: xr.Dataset, is_background: bool) -> Array:
        # Each variable is read once, for all the quantities that need it.
        parts: dict[str, dict[str, Stencil]] = {}
        for name, group in self._groups.items():
            for source, stencil in group.stencils.items():
                parts.setdefault(source, {})[name] = stencil
        joined = {
            source: Stencil(*map(np.concatenate, zip(*stencils.values(), strict=True)))
            for source, stencils in parts.items()
        }
        values = {}
        for source, sampled in sample(step, dataset, self._layout, joined).items():
            ends = np.cumsum([len(stencil.index) for stencil in parts[source].values()])
            for name, part in zip(parts[source], np.split(sampled, ends[:-1], 1), strict=True):
                values[name, source] = part
        predicted = np.full((self._layout.members, len(self._rows)), np.nan)
        for name, group in self._groups.items():
            if name in self._layout.names:
                predicted[:, group.rows] = values[name, name]
            elif len(group.rows):
                inputs = [
                    _in_si(values[name, source], dataset[source]) for source in group.stencils
                ]
                predicted[:, group.rows] = self._humidity(name, group.rows, inputs, is_background)
        return predicted

    def _humidity(self, name: str, which: Array, inputs: list[Array], is_background: bool) -> Array:
        if name == "log_humidity":
            return humidity.log_humidity(inputs[0])
        (q, temperature), pressure = inputs, self._hectopascals(name)[which]
        if name == "relative_humidity":
            return humidity.relative_humidity(q, temperature, pressure)
        # The background's saturation divides the observation and both ensembles alike.
        if is_background:
            self._saturation[which] = humidity.saturation_humidity(temperature, pressure).mean(0)
        return humidity.specific_humidity(q) / self._saturation[which]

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
        [name for name in HUMIDITY if key(name) == key(word)],
    ):
        if len(matches) > 1:
            raise InputError(f"the variable {word!r} could be {' or '.join(map(repr, matches))}")
        if matches:
            return matches[0]
    return None


def _find_source(dataset: xr.Dataset, layout: Layout, standard_name: str, user: str) -> str:
    marked = [n for n in layout.names if dataset[n].attrs.get("standard_name") == standard_name]
    usual = [name for name in layout.names if key(name) in _USUAL_NAMES[standard_name]]
    found = [name for name in marked if name in usual] or marked or usual
    if len(found) != 1:
        raise InputError(
            f"{user} needs one variable with standard_name {standard_name!r} or named "
            f"{_USUAL_NAMES[standard_name][0]!r}, but there is {' and '.join(found) or 'none'}"
        )
    return found[0]


def _in_si(values: Array, variable: xr.DataArray) -> Array:
    units = key(variable.attrs.get("units", ""))
    if units in ("gkg", "gkg1"):
        return values / 1000
    if units in ("c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"):
        return values + 273.15
    return values
