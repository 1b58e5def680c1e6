"""A wide table, with a column for each variable, as a long one."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.datasets.rows.matching import Matcher
from letkf_core.datasets.rows.positions import column_of
from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables import limits, units
from letkf_core.io.tables.formats.quantities import quantity_of
from letkf_core.io.tables.headers import FLAG, error_names, flag_names, is_role, without_unit
from letkf_core.io.tables.reading import entry_for, how_to_give
from letkf_core.io.tables.table import Table, key, lacks_columns
from letkf_core.observations.quantities import humidity_form


def as_long(table: Table, dataset: xr.Dataset, layout: Layout) -> Table:
    """Row by row, and within a row column by column. An empty cell is no observation."""
    if table.find(["variable"]) is not None:
        return table
    observed = _observed_columns(table, Matcher(dataset, layout), layout)
    names = [without_unit(header) for header in observed]
    errors = [table.find(error_names(name)) for name in names]
    if (shared := table.find(["error_std"])) is not None:
        if len(observed) > 1 and len({table.reading.new_name(n) or n for n in names}) > 1:
            raise InputError(
                f"{table.source} has one column {shared!r} for {' and '.join(map(repr, names))}; "
                f"give each its own, such as '{names[0]}_error'"
            )
        errors = [error or shared for error in errors]
    flags = [table.find(flag_names(name)) for name in names]
    values = np.column_stack([table.numbers(header) for header in observed])
    row, column = np.nonzero(~np.isnan(values))
    limits.check_rows(len(row), f"{table.source}, with a row for each value,")
    stds = [_errors(table, *both) for both in zip(observed, errors, values.T, strict=True)]
    long = {
        "variable": np.array(names, dtype=object)[column],
        "value": values[row, column],
        "error_std": np.column_stack(stds)[row, column],
    }
    if any(stated := [table.unit(header) or "" for header in observed]):
        long["units"] = np.array(stated, dtype=object)[column]
    replaced = [*observed, *errors]
    if table.reading.max_flag is not None and any(flags):
        flags = [flag or table.find(FLAG) for flag in flags]
        marks = [table.numbers(f) if f else np.full(len(table), np.nan) for f in flags]
        long["qc"], replaced = np.column_stack(marks)[row, column], [*replaced, *flags]
    kept = [h not in replaced and key(h) not in map(key, long) for h in table.cells.columns]
    others = table.cells.loc[:, kept].iloc[row]
    cells = pd.concat([pd.DataFrame(long), others.reset_index(drop=True)], axis=1)
    return table.with_cells(cells.set_axis(others.index))


def _observed_columns(table: Table, matcher: Matcher, layout: Layout) -> list[Any]:
    axes = [axis for axis in (*layout.horizontal, layout.level, layout.time) if axis is not None]
    coordinates, reading = [column_of(table, axis) for axis in axes], table.reading
    keys = set(map(key, table.cells.columns))
    companions = {k for name in keys for k in error_names(name) | flag_names(name)}
    found = []
    for header in table.cells.columns:
        name = without_unit(header)
        if not name or header in coordinates or reading.leaves_out(name):
            continue
        new = reading.new_name(name) or name
        has_error = error_names(name) & keys or {name, new} & reading.error_std.keys()
        if (
            is_role(name)
            and not (has_error and matcher.by_name(new))
            and name not in reading.rename
        ):
            continue
        is_known = matcher.by_name(new) or humidity_form(new) or quantity_of(new) == new
        is_told = entry_for(name, [n for n in reading.rename if n != "*"])
        if matcher.by_name(name) or (
            key(name) not in companions and (is_known or is_told or has_error)
        ):
            found.append(header)
    if not found:
        lacking = lacks_columns(table.source, ["variable"], table.cells.columns)
        raise InputError(
            f"{lacking}. Nor is a column named like one of the ensemble's variables "
            f"({', '.join(layout.names[:15])}); say which is with "
            + how_to_give("rename", "COLUMN", layout.names[0])
        )
    if twice := [h for h in found if list(table.cells.columns).count(h) > 1]:
        raise InputError(f"{table.source} has two columns {twice[0]!r}; remove or rename one")
    return found


def _errors(table: Table, observed: Any, header: Any, values: Array) -> Array:
    """In the unit of the values."""
    if header is None:
        return np.full(len(table), np.nan)
    errors = table.numbers(header)
    table.check(header, (errors <= 0) & ~np.isnan(values), "must be above zero")
    if not (given := table.unit(header)):
        return errors
    wanted = table.unit(observed) or table.reading.unit(without_unit(observed))
    if (found := units.conversion(given, wanted or "?")) is None:
        raise InputError(
            f"{table.source} has {header!r}, so give {observed!r} a unit of the same kind too"
        )
    return errors * found.scale
