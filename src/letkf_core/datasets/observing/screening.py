"""Which observations are used, and warnings about those that look wrong."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.datasets.observing.operators import UNKNOWN, TableOperator
from letkf_core.datasets.observing.sampling import UNDECLARED_FILL
from letkf_core.datasets.observing.screened import RowOperator, Screened
from letkf_core.datasets.placing.advice import check_levels, check_reach
from letkf_core.datasets.placing.columns import Columns
from letkf_core.datasets.placing.vertical import Vertical, chosen_coordinate
from letkf_core.datasets.rows import Rows, read_rows
from letkf_core.datasets.state import State
from letkf_core.datasets.static import STATIC
from letkf_core.errors import InputError, nearest_choice
from letkf_core.filters.method import Method
from letkf_core.io.ensembles.layout import Layout, counted
from letkf_core.io.tables.table import Table
from letkf_core.io.warning import warn
from letkf_core.observations.quantities import HUMIDITY
from letkf_core.observations.screening import MONITORED, THINNED, Screening, departure_size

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


def screen(
    state: State,
    table: Table,
    method: Method,
    screening: Screening,
    own: ArrayLike | None = None,
) -> Screened:
    layout = state.layout
    # The user's predictions are for all members, also for those that are left out.
    members = state.dataset.sizes[layout.member]
    rows = read_rows(table, state.dataset, replace(layout, members=members), own)
    if rows.predicted is not None and state.left_out:
        rows = replace(rows, predicted=rows.predicted[state.kept])
    return screen_rows(state, rows, method, screening)


def screen_rows(
    state: State,
    rows: Rows,
    method: Method,
    screening: Screening,
    make_operator: Callable[[Vertical, Rows, Array], RowOperator] = TableOperator,
    in_a_cycle: bool = False,
) -> Screened:
    """`in_a_cycle`, a window may well lack a variable, and its table tells what was left out."""
    dataset, layout, taper = state.background, state.layout, method["vertical"]
    reason = rows.rejected.copy()

    def reject(bad: Array | np.bool_, why: str | Array) -> None:
        reason[:] = np.where((reason == "") & bad, why, reason)

    reject(np.isnan(rows.value), "missing value")
    reject(np.isnan(rows.error_std), "missing error_std")
    reject(np.isnan(rows.points).any(axis=1), "missing position")
    supplied = rows.has_own_prediction
    reject(~supplied & (rows.variable == ""), "missing variable")
    coordinate = chosen_coordinate(layout, taper, by_label=not np.isnan(rows.level).all())
    vertical = Vertical(Columns(dataset, layout), coordinate)
    operator = make_operator(vertical, rows, (reason == "") & ~supplied)
    reject(~supplied, operator.reason)
    _check_names(layout, rows, reason, in_a_cycle)
    predicted, value = operator.background(dataset)
    if rows.predicted is not None:
        predicted[:, supplied] = rows.predicted[:, supplied]
    incomplete = ~(np.abs(predicted) <= UNDECLARED_FILL).all(axis=0)
    reject(incomplete, np.where(supplied, "missing predicted value", "beside a masked point"))
    predicted[:, incomplete] = np.nan
    if STATIC not in method.options:
        reject(np.ptp(predicted, axis=0) == 0, "no ensemble spread")
    if taper is not None and method.traits.places_observations:
        check_reach(vertical, operator.levels, taper, reason)

    usable, size = reason == "", departure_size(value, predicted, rows.error_std)
    screened = Screened.of(layout, rows, operator, vertical, value, predicted, reason, screening)
    # A single state has no spread to say how far off it may be.
    for name in pd.unique(operator.variable[usable & (size > SUSPECT) & (len(predicted) > 1)]):
        _check_units(screened, name, np.flatnonzero(usable & (operator.variable == name)), size)
    check_levels(layout, rows, reason)
    if not in_a_cycle:
        _warn_of_unused(screened)
    return screened


def check_screening(screening: Screening, layout: Layout, observed: Collection[str]) -> None:
    """A misspelt name in `monitor` would have its variable assimilated."""
    if message := screening.unknown_name({*layout.names, *HUMIDITY, *observed}):
        raise InputError(message)


def _warn_of_unused(screened: Screened) -> None:
    reason, source = screened.reason, screened.rows.table.source
    unasked = reason[~np.isin(reason, ("", MONITORED, THINNED))]
    if not screened.used.any():
        stays = "so the ensemble stays as it is"
        warn(f"no observation in {source} can be used, {stays}: {tally(reason)}")
    elif len(unasked):
        warn(f"left out {len(unasked):,} of {len(reason):,} observations: {tally(unasked)}")


def tally(reason: Array) -> str:
    counts = pd.Series(reason[reason != ""]).value_counts()
    return ", ".join(f"{count:,} {why}" for why, count in counts.items())


def _check_names(layout: Layout, rows: Rows, reason: Array, is_lenient: bool) -> None:
    unknown = (reason == UNKNOWN) & (rows.rejected == "")  # `read_rows` speaks of the others.
    if unknown.any():
        row = int(np.argmax(unknown))
        name = rows.variable[row]
        if name in layout.copied:
            advice = "it holds whole numbers or lies on another grid"
        else:
            advice = nearest_choice(name, [*layout.names, *HUMIDITY])
        message = f"{rows.table.place(row)}: {name!r} is not an analysed variable; {advice}"
        if not is_lenient and all(
            why == UNKNOWN or why.startswith("missing") for why in set(reason)
        ):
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
