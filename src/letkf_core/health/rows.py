"""A table of departures in the one form that the sums are made from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import digamma, polygamma

from letkf_core.arrays import Array
from letkf_core.errors import InputError, real_array, require
from letkf_core.observations.screening import MONITORED

NEEDED = ("error_std", "background_departure", "background_spread")
OPTIONAL = ("analysis_departure", "members", "rank", "crps", "self_sensitivity", "impact")
VERTICALS = ("pressure", "depth", "height", "level")  # A row's first of these counts.
POSITIONS = ("lat", "lon", "x", "y")
NO_NAME = "observation"

Columns = dict[str, Array]


def checked_columns(table: Mapping[str, Any] | pd.DataFrame, time: Any) -> Columns:
    """Every column that the sums need. `time` is for a table that has none."""
    if not isinstance(table, Mapping | pd.DataFrame):
        raise InputError(f"departures must be a table, got {type(table).__name__}")
    if lacking := [name for name in NEEDED if name not in table]:
        raise InputError(f"the departures lack the column {lacking[0]!r}")
    count = np.size(table["background_departure"])

    def cells(name: str, default: Any, dtype: Any = None) -> Array:
        values = np.array(table.get(name, default), dtype=dtype)
        if values.shape not in ((), (count,)):
            raise InputError(f"{name} must be one value or {count}, got shape {values.shape}")
        return np.broadcast_to(values, count)

    def numbers(name: str) -> Array:
        return real_array(name, cells(name, np.nan))

    columns = {name: numbers(name) for name in (*NEEDED, *OPTIONAL, *POSITIONS, *VERTICALS)}
    require("error_std", columns["error_std"], ~(columns["error_std"] <= 0), "above zero")
    spread = columns["background_spread"]
    require("background_spread", spread, ~(spread < 0), "zero or more")

    def flags(name: str, default: bool) -> Array:
        values = cells(name, default)
        if values.dtype.kind not in "biu" and count:
            raise InputError(f"{name} must be True or False, got {values[0]!r}")
        return values.astype(bool)

    monitored = flags("monitored", False) | (cells("reason", "", object) == MONITORED)
    known = np.isfinite(columns["error_std"] + columns["background_departure"])
    return columns | {
        "variable": cells("variable", NO_NAME, object),
        "station": cells("station", "", object),
        "time": _times(cells("time", time)),
        "used": (flags("used", True) | monitored) & known,
        "monitored": monitored & known,
    }


def _times(cells: Array) -> Array:
    if cells.dtype.kind in "iuf":
        return cells
    try:
        times = pd.to_datetime(cells, utc=True, format="ISO8601")
        return np.asarray(times.tz_localize(None), "datetime64[us]")
    except (TypeError, ValueError) as error:
        raise InputError(f"time must hold numbers or dates such as 2017-01-31: {error}") from None


def joined(parts: list[Columns]) -> pd.DataFrame:
    """The rows of `parts`, with `vertical` and `level` in place of the four kinds of level.

    `expected` is the variance that a departure should have, and `z` the departure over its root.
    """
    rows = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    for name, default in (("variable", NO_NAME), ("station", "")):
        rows[name] = rows[name].fillna("").astype(str).replace("", default)
    levels = rows[list(VERTICALS)].to_numpy()
    first = np.isfinite(levels).argmax(axis=1)
    rows = rows.drop(columns=list(VERTICALS)).assign(level=levels[np.arange(len(rows)), first])
    rows["vertical"] = np.where(np.isfinite(rows["level"]), np.array(VERTICALS)[first], "")
    # The mean of k members misses the truth by √(1 + 1/k) times their spread.
    rows["forecast"] = rows["background_spread"] ** 2 * (1 + (1 / rows["members"]).fillna(0))
    rows["expected"] = rows["error_std"] ** 2 + rows["forecast"]
    likely = rows["error_std"] ** 2 + _without_sampling_noise(rows)
    rows["z"] = rows["background_departure"] / np.sqrt(likely)
    return rows


def _without_sampling_noise(rows: pd.DataFrame) -> pd.Series:
    """The likely variance of the forecast's error, given the few members that estimate it.

    Dividing by a variance that is small by chance would make a sound ensemble look too narrow. So
    its logarithm moves towards that of the cycle's other rows, as far as chance explains the gap.
    """
    half = ((rows["members"] - 1) / 2).where(rows["members"] > 1)
    error = rows["error_std"] ** 2
    logarithm = np.log((rows["forecast"] / error).where(rows["used"] & (rows["forecast"] > 0)))
    logarithm -= digamma(half) - np.log(half)
    chance = half.map({each: float(polygamma(1, each)) for each in half.dropna().unique()})
    groups = logarithm.groupby([rows["variable"], rows["time"]], dropna=False)
    middle, count = groups.transform("mean"), groups.transform("count")
    real = (1 - chance / groups.transform("var")).clip(lower=0).fillna(0)
    own = real + (1 - real) / count
    likely = error * np.exp(middle + real * (logarithm - middle) + own * chance / 2)
    return likely.fillna(rows["forecast"])
