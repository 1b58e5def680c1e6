"""The limits on a file of observations, whatever its format."""

from letkf_core.errors import InputError

MAX_ROWS = 2_000_000
MAX_CELLS = 100_000_000  # Of a Parquet or NetCDF file, which can hold them in a few bytes.


def check_rows(rows: int, source: str, advice: str = "") -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has {rows:,} rows; the limit is {MAX_ROWS:,}{advice}")


def check_cells(cells: int, source: str, advice: str = "") -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{source} has {cells:,} cells; the limit is {MAX_CELLS:,}{advice}")
