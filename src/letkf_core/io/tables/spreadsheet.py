"""CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from letkf_core.io.tables.spellings import number_readings


def write_csv(frame: pd.DataFrame, path: Path, float_format: str | None = None) -> None:
    """Write a table in which no cell from the user's own can become a spreadsheet's formula."""
    safe = frame.copy()
    for n, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(n, frame.iloc[:, n].map(_as_text))
    safe.rename(columns=_as_text).to_csv(path, index=False, float_format=float_format)


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    return cell if cell[0] in "+-" and number_readings(cell) else "'" + cell
