"""How a file of observations is understood, before there is an ensemble to match it with."""

from typing import Any

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables.formats import records
from letkf_core.io.tables.headers import VERTICAL, error_names, flag_names, is_role, without_unit
from letkf_core.io.tables.opening import TableLike, open_observations
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import LATITUDE, LONGITUDE, Table, key

MAX_VARIABLES = 40
_COORDINATES = (*LATITUDE, *LONGITUDE, "x", "y", "level", "lev", *sum(VERTICAL.values(), ()))


def describe(given: TableLike, **reading: Any) -> list[str]:
    """Lines for `letkf inspect`. `reading` is `rename`, `error_std`, `units` and `max_flag`."""
    table = open_observations(given, Reading.of(**reading))
    is_long = table.find(["variable"]) is not None
    kind = table.format or ("a table" if is_long else "a wide table")
    lines = [f"Observations: {kind}, {len(table):,} row{'' if len(table) == 1 else 's'}"]
    for header in table.cells.columns:
        if key(header) in _COORDINATES or header in records.VERTICAL:
            lines.append(f"  {header}: {_extent(table, header)}")
        elif key(header) in ("time", "date", "datetime", "timestamp", "validtime"):
            lines.append(f"  {header}: {_period(table, header)}")
    if table.format and (count := int(table.cells["surface"].sum())):
        lines.append(f"  at the surface: {count:,}")
    variables = pd.DataFrame(_long(table) if is_long else _wide(table))
    if len(variables):
        shown = variables.loc[:, (variables != "").any()].head(MAX_VARIABLES)
        lines += shown.to_string(index=False).split("\n")
    if len(variables) > MAX_VARIABLES:
        lines.append(f"and {len(variables) - MAX_VARIABLES:,} more")
    return lines


def _long(table: Table) -> list[dict[str, Any]]:
    value, error = table.need(["value"]), table.find(["error_std"])
    columns = {
        "name": table.words(table.need(["variable"])),
        "value": table.numbers(value),
        "error": np.nan if error is None else table.numbers(error),
        "unit": table.words(h) if (h := table.find(["units"])) else table.unit(value) or "",
        "quantity": table.words("quantity") if table.format else "",
        "flagged": table.words("rejected") != "" if table.format else False,
    }
    return [
        _variable(table, str(name), rows["value"], rows["error"], rows["unit"].iloc[0])
        | {"flagged": rows["flagged"].sum() if table.format else ""}
        | {"quantity": rows["quantity"].iloc[0]}
        for name, rows in pd.DataFrame(columns).groupby("name", sort=False)
    ]


def _wide(table: Table) -> list[dict[str, Any]]:
    """Every column of numbers; the ensemble will decide which are its variables."""
    keys = set(map(key, table.cells.columns))
    companions = {k for name in keys for k in error_names(name) | flag_names(name)}
    found = []
    for header in table.cells.columns.drop_duplicates(keep=False):
        name = without_unit(header)
        if is_role(name) or key(name) in companions or table.cells[header].dtype.kind in "mMb":
            continue
        try:
            values = pd.Series(table.numbers(header))
        except InputError:
            continue
        error = table.find(error_names(name)) or table.find(["error_std"])
        errors = pd.Series([np.nan] if error is None else table.numbers(error))
        found.append(_variable(table, name, values, errors, table.unit(header) or ""))
    return found


def _variable(table: Table, name: str, values: Any, errors: Any, unit: str) -> dict[str, Any]:
    return {
        "variable": name,
        "renamed": table.reading.new_name(name) or "",
        "count": int(values.count()),
        "values": _range(values),
        "error_std": _range(errors),
        "units": table.reading.unit(name) or unit,
    }


def _extent(table: Table, header: Any) -> str:
    hemispheres = "NS" if key(header) in LATITUDE else "EW" if key(header) in LONGITUDE else ""
    try:
        values = pd.Series(table.numbers(header, hemispheres))
    except InputError as error:
        return f"not all numbers ({error})"
    some = f" in {values.count():,} rows" if 0 < values.count() < len(values) else ""
    return _range(values) + some


def _period(table: Table, header: Any) -> str:
    if table.cells[header].dtype.kind == "m":
        return _range(table.cells[header] / pd.Timedelta(days=1)) + " days"
    try:
        times = pd.Series(table.times(header)).dropna().dt.round("s")
    except InputError:
        return "no dates by itself"
    return f"{times.min()} to {times.max()} UTC" if len(times) else "none"


def _range(values: Any) -> str:
    if not values.count():
        return "none"
    low, high = f"{values.min():.6g}", f"{values.max():.6g}"
    return low if low == high else f"{low} to {high}"
