"""Departures from files: the reports of `letkf analyse`, and DART's obs_seq.final."""

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError, positive
from letkf_core.health.departures import crps, ranks
from letkf_core.health.record import Health
from letkf_core.health.rows import NEEDED, OPTIONAL, POSITIONS, VERTICALS
from letkf_core.io.tables.files import File
from letkf_core.io.tables.formats import dart, obs_seq
from letkf_core.io.tables.opening import read_file
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table

PathLike = str | os.PathLike[str]

# Up to this verdict, DART has assimilated or evaluated an observation and has its prior.
_LAST_GOOD_VERDICT = 3
_ONLY_EVALUATED = (1, 3)
CYCLE_TIME = "analysis_time"  # A table with this column says itself which cycle a row is in.
_UNITS = {"pressure": "hPa", "height": "m", "depth": "m"}


def diagnose(files: PathLike | Iterable[PathLike], *, window: float = 6.0) -> Health:
    """The health of a run from its files of departures, given in the order of time.

    Observations with dates form a cycle if they lie within the same `window` of so many hours,
    centred on its multiples. A file without times is one cycle.
    """
    step = pd.Timedelta(hours=positive("window", window)).round("s") or pd.Timedelta(seconds=1)
    health = Health()
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    seen = set()
    for number, path in enumerate(paths):
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{path} is given twice")
        seen.add(real)
        file = File.of(path)
        columns = _of_dart(file, number) if obs_seq.is_obs_seq(file) else departures_in(path)
        if CYCLE_TIME not in columns and "time" in columns and columns["time"].dtype.kind == "M":
            # As in DART, a window holds its end and not its start.
            columns["time"] = (pd.DatetimeIndex(columns["time"]) - step / 2).ceil(step).to_numpy()
        try:
            health.add(columns)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if health.is_empty:
        raise InputError("the files hold no departures")
    return health


def departures_in(path: PathLike) -> dict[str, Any]:
    """The columns for `Health.add`, from a table of `letkf analyse` or `letkf cycle`."""
    file = File.of(path)
    table = read_file(file, Reading(), [[name] for name in NEEDED], [["variable"], ["value"]])
    if any(table.find([name]) is None for name in NEEDED):
        raise InputError(
            f"{file.source} holds no departures, for which it needs the columns "
            f"{', '.join(NEEDED)}; `letkf analyse --report` writes such a table"
        )
    return departures_of(table)


def departures_of(table: Table) -> dict[str, Any]:
    columns = _labels(table)
    for name in (*NEEDED, *OPTIONAL):
        if (header := table.find([name])) is not None:
            columns[name] = table.numbers(header)
    for name in ("used", "monitored"):
        if (header := table.find([name])) is not None:
            columns[name] = table.booleans(header)
    return columns


def _labels(table: Table) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in ("variable", "station", "reason"):
        if (header := table.find([name])) is not None:
            columns[name] = table.words(header)
    for name in (*POSITIONS, *VERTICALS):
        if (header := table.find([name])) is None and name == "level":
            header = table.find(["model_level"])
        if header is not None and name in _UNITS:
            columns[name] = table.measures(header, _UNITS[name], f"the report's {name}")
        elif header is not None:
            columns[name] = table.numbers(header)
    if (header := table.find([CYCLE_TIME])) is not None:
        columns["time"] = columns[CYCLE_TIME] = _times(table, header)
    elif (header := table.find(["time"])) is not None:
        columns["time"] = _times(table, header)
    return columns


def _times(table: Table, header: Any) -> Array:
    cells = table.cells[header]
    if cells.dtype.kind == "m":
        return np.asarray(cells / pd.Timedelta(hours=1))
    is_dated = cells.dtype.kind == "M" or any(
        re.search(r"\d[-/:]\d", word) for word in pd.unique(table.words(header))
    )
    return table.times(header) if is_dated else table.numbers(header)


def _of_dart(file: File, seed: int) -> dict[str, Any]:
    sequence = obs_seq.read_sequence(file)
    table = dart.as_table(sequence, file.source, Reading())
    copies, flags = (
        frame.rename(columns=lambda label: " ".join(label.lower().split()))
        for frame in (sequence.copies, sequence.flags)
    )
    if not {"prior ensemble mean", "prior ensemble spread"} <= set(copies):
        raise InputError(
            f"{file.source} has no prior ensemble mean and spread; give the obs_seq.final that "
            "DART's filter writes"
        )
    value, error_std = (table.numbers(table.need([name])) for name in ("value", "error_std"))
    verdict = flags.get("dart quality control", 0)
    columns = _labels(table) | {
        "error_std": error_std,
        "background_departure": value - copies["prior ensemble mean"],
        "background_spread": copies["prior ensemble spread"],
        "analysis_departure": value - copies.get("posterior ensemble mean", np.nan),
        "used": verdict <= _LAST_GOOD_VERDICT,
        "monitored": np.isin(verdict, _ONLY_EVALUATED),
    }
    members = copies.filter(like="prior ensemble member").to_numpy().T
    # DART may write only some of its members, and those would not give its own mean.
    if len(members) > 1 and _agree(members.mean(axis=0), copies["prior ensemble mean"]):
        columns |= {"members": len(members), "rank": ranks(members, value, error_std, seed)}
        columns["crps"] = crps(members, value)
    return columns


def _agree(one: Array, other: pd.Series) -> bool:
    known = np.isfinite(one) & other.notna().to_numpy()
    return bool(np.allclose(one[known], other[known], rtol=1e-5, atol=1e-6 * other.abs().max()))
