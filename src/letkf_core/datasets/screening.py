"""Which observations are used, and warnings about those that look wrong."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.datasets.operators import UNKNOWN, TableOperator
from letkf_core.datasets.rows import Rows, read_rows
from letkf_core.datasets.sampling import UNDECLARED_FILL
from letkf_core.errors import InputError, nearest_choice, positive
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Predictor, selected
from letkf_core.observations.quantities import HUMIDITY
from letkf_core.observations.screening import departure_size

SUSPECT, WILD = 3.0, 10.0  # Departures, in units of their expected size.

# What the table's values may need, as a factor and an offset, to be in the ensemble's units.
_CONVERSIONS = {
    "°C against the ensemble's K": (1.0, 273.15),
    "K against the ensemble's °C": (1.0, -273.15),
    "100 times too large, as with Pa against hPa or % against a fraction": (0.01, 0.0),
    "100 times too small, as with hPa against Pa or a fraction against %": (100.0, 0.0),
    "1000 times too large, as with g/kg against kg/kg": (0.001, 0.0),
    "1000 times too small, as with kg/kg against g/kg": (1000.0, 0.0),
    "height in m against the ensemble's geopotential": (9.80665, 0.0),
    "geopotential against the ensemble's height in m": (1 / 9.80665, 0.0),
}


@dataclass(frozen=True, eq=False)
class Screened:
    """Every row of a table with the background's prediction of it."""

    layout: Layout
    rows: Rows
    operator: TableOperator
    value: Array
    predicted: Array  # (member, row)
    reason: Array  # Why a row is not used, or ''.

    @property
    def used(self) -> Array:
        return np.asarray(self.reason == "")

    @property
    def level(self) -> Array:
        """NaN for a variable without levels, whose cell may hold a height such as 2 m."""
        return np.where(self.operator.without_levels, np.nan, self.rows.level)

    def observations(self) -> Observations:
        """The rows that are used."""
        used, level = self.used, self.layout.level
        return Observations(
            self.value[used],
            self.rows.error_std[used],
            dict(zip(self.layout.grid.names, self.rows.points[used].T, strict=True)),
            level=(level.metric(self.level) if level else self.level)[used],
            variable=self.operator.variable[used],
        )

    def on_arrays(self) -> Predictor:
        """H of the rows that are used, for a filter that applies it again."""
        if (self.rows.has_own_prediction & self.used).any():
            raise InputError("the method applies H again, so rows cannot bring their predictions")
        return selected(self.operator.of_fields, np.flatnonzero(self.used))

    def frame(self, **results: Array) -> pd.DataFrame:
        """The table as it was understood, its other columns, the verdict, and `results`."""
        table = self.rows.table
        known = self.rows.parsed | {"variable": self.operator.variable}
        added = {"used": self.used, "reason": self.reason, **results}
        if table.delimiter:
            known = {"line": table.cells.index.to_numpy(), **known}
        hidden = [*self.rows.understood, *known, *added, ""]
        others = table.cells.loc[:, [header not in hidden for header in table.cells.columns]]
        parts = [pd.DataFrame(known), others.reset_index(drop=True), pd.DataFrame(added)]
        frame = pd.concat(parts, axis=1)
        return frame if table.delimiter else frame.set_axis(table.cells.index)


def screen(
    dataset: xr.Dataset,
    layout: Layout,
    table: Table,
    own: ArrayLike | None = None,
    gross_error: float | None = None,
) -> Screened:
    if gross_error is not None:
        positive("gross_error", gross_error)
    rows = read_rows(table, dataset, layout, own)
    reason = rows.rejected.copy()

    def reject(bad: Array | np.bool_, why: str | Array) -> None:
        reason[:] = np.where((reason == "") & bad, why, reason)

    reject(np.isnan(rows.value), "missing value")
    reject(np.isnan(rows.error_std), "missing error_std")
    reject(np.isnan(rows.points).any(axis=1), "missing position")
    supplied = rows.has_own_prediction
    reject(~supplied & (rows.variable == ""), "missing variable")
    operator = TableOperator(dataset, layout, rows, (reason == "") & ~supplied)
    reject(~supplied, operator.reason)
    _check_names(layout, rows, reason)
    predicted, value = operator.background(dataset)
    if rows.predicted is not None:
        predicted[:, supplied] = rows.predicted[:, supplied]
    incomplete = ~(np.abs(predicted) <= UNDECLARED_FILL).all(axis=0)
    reject(incomplete, np.where(supplied, "missing predicted value", "beside a masked point"))
    predicted[:, incomplete] = np.nan
    reject(np.ptp(predicted, axis=0) == 0, "no ensemble spread")

    size = departure_size(value, predicted, rows.error_std)
    screened = Screened(layout, rows, operator, value, predicted, reason)
    usable = screened.used
    if gross_error is not None:
        reject(size > gross_error, "gross error")
    for name in pd.unique(operator.variable[usable & (size > SUSPECT)]):
        _check_units(screened, name, np.flatnonzero(usable & (operator.variable == name)), size)
    _check_levels(layout, rows, reason)
    if not screened.used.any():
        warn(f"no observation in {table.source} can be used, so the ensemble stays as it is")
    elif not screened.used.all():
        warn(f"left out {np.sum(~screened.used):,} of {len(rows):,} observations: {tally(reason)}")
    return screened


def tally(reason: Array) -> str:
    counts = pd.Series(reason[reason != ""]).value_counts()
    return ", ".join(f"{count:,} {why}" for why, count in counts.items())


def _check_names(layout: Layout, rows: Rows, reason: Array) -> None:
    unknown = (reason == UNKNOWN) & (rows.rejected == "")  # `read_rows` speaks of the others.
    if unknown.any():
        row = int(np.argmax(unknown))
        name = rows.variable[row]
        if name in layout.copied:
            advice = "it holds whole numbers or lies on another grid"
        else:
            advice = nearest_choice(name, [*layout.names, *HUMIDITY])
        message = f"{rows.table.place(row)}: {name!r} is not an analysed variable; {advice}"
        if all(why == UNKNOWN or why.startswith("missing") for why in set(reason)):
            raise InputError(message)
        warn(message)


def _check_units(screened: Screened, name: str, which: Array, size: Array) -> None:
    suspect, wild = which[size[which] > SUSPECT], which[size[which] > WILD]
    if not len(wild) and len(suspect) <= len(which) / 2:
        return
    value, mean = screened.value[suspect], screened.predicted[:, suspect].mean(axis=0)
    explained = {}
    for cause, (factor, offset) in _CONVERSIONS.items():
        misfit = np.abs(value * factor + offset - mean)
        explained[cause] = np.sum(misfit < (40.0 if offset else 0.5 * np.abs(mean)))
    cause = max(explained, key=explained.__getitem__)
    if explained[cause] > len(suspect) / 2 or (len(wild) and explained[cause] >= len(wild)):
        advice = f"they look like {cause}" if " times " not in cause else f"they look {cause}"
    elif len(wild):
        advice = "check their units, and that no code such as -999 stands for a missing value"
    else:
        return
    far = wild if len(wild) else suspect
    used = int(screened.used[far].sum())
    warn(
        f"{len(far):,} of {counted(len(which), f'{name!r} observation')} lie far from the "
        f"background ({screened.rows.table.place(far[0])}: {screened.value[far[0]]:.6g} against "
        f"{screened.predicted[:, far[0]].mean():.6g}), and {used:,} of those are used; {advice}"
    )


def _check_levels(layout: Layout, rows: Rows, reason: Array) -> None:
    outside = rows.level[reason == "outside the levels"]
    if layout.level is None or not layout.level.hectopascals or not len(outside):
        return
    low, high = layout.level.values.min(), layout.level.values.max()
    in_pascals = layout.level.hectopascals < 1
    converted = outside * 100 if in_pascals else outside / 100
    if np.mean((converted >= low) & (converted <= high)) > 0.5:
        given, wanted = ("hPa", "Pa") if in_pascals else ("Pa", "hPa")
        warn(
            f"levels such as {outside[0]:g} look like {given} against the ensemble's {wanted}; "
            f"convert them, or name the column 'level ({given})'"
        )
