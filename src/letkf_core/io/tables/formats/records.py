"""The one long table that every format is read into. It knows nothing of the ensemble.

| Column | Holds |
|---|---|
| `variable`, `quantity` | The file's name, and the CF standard name if that is known |
| `value`, `error_std`, `units` | As the file has them; an error is a standard deviation |
| `lat`, `lon` or `x`, `y`; `time` | Degrees; UTC |
| `PRESSURE` … `MODEL_LEVEL`, `level`, `surface` | As many kinds of level as the file gives |
| `rejected` | Why the file itself rules the row out, or '' |

Other columns, such as `station`, are only passed on to the report.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables import limits, units
from letkf_core.io.tables.reading import Reading
from letkf_core.io.tables.table import Table

PRESSURE = "pressure (hPa)"
SEA_PRESSURE = "sea_pressure (dbar)"
HEIGHT = "height (m)"  # Above sea level.
ABOVE_GROUND = "height_above_ground (m)"
DEPTH = "depth (m)"
MODEL_LEVEL = "model_level"  # Counted from 1.
VERTICAL = (PRESSURE, SEA_PRESSURE, HEIGHT, ABOVE_GROUND, DEPTH, MODEL_LEVEL)

FLAGGED = "quality flag"
SCREEN_LEVEL = 20.0  # Up to so many metres above the ground, an instrument is at the surface.
FEWER = "; leave variables out with --rename NAME=none, or split the file"

_DEFAULTS = {
    **{"variable": "", "quantity": "", "value": np.nan, "error_std": np.nan, "units": ""},
    **{"surface": False, "rejected": ""},
}
_CODES = (999, 999.9, 9999, 9999.9, 99999, 999999)
_NEVER_999 = "temperature|wind|humidity|salinity|velocity"
_WINDS = {"eastward_wind": np.sin, "northward_wind": np.cos}


class Records:
    """Collects a file's observations, variable by variable."""

    def __init__(self, source: str, reading: Reading, names: Iterable[str]) -> None:
        self.source, self.reading, self._names = source, reading, tuple(names)
        self._parts: list[pd.DataFrame] = []
        self._rows = 0

    def count(self, rows: int) -> None:
        """Announce rows before the work of gathering them."""
        self._rows += rows
        if self._rows > limits.MAX_ROWS:
            raise InputError(
                f"{self.source} has more than the limit of {limits.MAX_ROWS:,} observations{FEWER}"
            )

    def add(self, columns: Mapping[str, Any], index: Any = None) -> None:
        """Rows are numbered in their order, unless the file has an `index` of its own."""
        if len(part := pd.DataFrame(_DEFAULTS | dict(columns), index=index)):
            self._parts.append(part)

    def wants_winds(self) -> bool:
        return not all(map(self.reading.leaves_out, _WINDS))

    def add_winds(self, speed: Mapping[str, Any], direction: Any, unit: str) -> None:
        """The components, from the rows of the speed and the direction that it blows from."""
        turn = np.where((direction >= 0) & (direction <= 360), np.radians(direction), np.nan)
        turn[speed["value"] == 0] = 0.0  # A calm has no direction.
        if unit and not units.is_degrees(unit.lower().replace("true", "").removesuffix("_t"), "e"):
            raise InputError(f"{self.source}: the wind's direction is in {unit}, not in degrees")
        for name, part in _WINDS.items():
            if not self.reading.leaves_out(name):
                self.count(len(turn))
                value = np.round(-speed["value"] * part(turn), 12) + 0.0
                # The speed's error says too little about a component's.
                own = {"variable": name, "quantity": name, "value": value, "error_std": np.nan}
                self.add({**speed, **own})

    def table(self, format: str, numbered: bool = False) -> Table:
        if not self._parts:
            hint = " that --rename keeps" if any(map(self.reading.leaves_out, self._names)) else ""
            raise InputError(f"{self.source} holds no observation{hint}")
        cells = pd.concat(self._parts, ignore_index=not numbered)
        if not numbered:
            cells.index += 1
        # Files mark what they lack with all manner of codes.
        cells["error_std"] = cells["error_std"].where(cells["error_std"] > 0)
        is_code = cells["value"].abs().isin(_CODES) & cells["quantity"].str.contains(_NEVER_999)
        cells["value"] = cells["value"].mask(is_code)
        for name, limit in {"lat": 90, "lon": 360}.items():
            if name in cells:
                cells[name] = cells[name].where(cells[name].abs() <= limit)
        if PRESSURE in cells:
            cells[PRESSURE] = cells[PRESSURE].where(cells[PRESSURE] > 0)
        cells = cells.drop(columns=[h for h in VERTICAL if h in cells and cells[h].isna().all()])
        return Table(cells, self.source, format=format, names=self._names)


def flagged(bad: Any) -> Any:
    """The column `rejected`."""
    return np.array(["", FLAGGED], dtype=object)[np.asarray(bad, dtype=int)]
