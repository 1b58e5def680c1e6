"""Tables whose cells have types: data frames and Parquet files."""

from pathlib import Path

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.io import text
from letkf_core.io.tables import limits
from letkf_core.io.tables.files import File, complaints, need_package, too_large
from letkf_core.io.tables.table import Table


def from_frame(frame: pd.DataFrame, source: str = "the table") -> Table:
    limits.check_rows(len(frame), source)
    index = frame.index
    named = [name for name in index.names if name is not None and name not in frame]
    return Table(frame.assign(**{str(n): index.get_level_values(n) for n in named}), source)


def read_parquet(given: File | Path, source: str) -> Table:
    """A file, or a folder of them as Spark and Dask write it."""
    need_package("pyarrow", source)
    import pyarrow as arrow
    import pyarrow.parquet as parquet

    def opened() -> object:
        if isinstance(given, Path):
            return given.absolute()
        return (
            given.path.absolute() if given.unpacked is None else arrow.BufferReader(given.unpacked)
        )

    with complaints(source, "Parquet file"):
        parts = [part.metadata for part in parquet.ParquetDataset(opened()).fragments]
        limits.check_rows(sum(part.num_rows for part in parts), source)
        limits.check_cells(sum(part.num_rows * part.num_columns for part in parts), source)
        groups = (part.row_group(n) for part in parts for n in range(part.num_row_groups))
        # Eight bytes a number are within the limit on cells; this one is for long texts.
        if sum(group.total_byte_size for group in groups) > text.MAX_BYTES + 8 * limits.MAX_CELLS:
            raise too_large(source)
        frame = parquet.read_table(opened()).to_pandas()
    if frame.columns.has_duplicates:
        raise InputError(
            f"{source} has two columns {frame.columns[frame.columns.duplicated()][0]!r}"
        )
    for header, column in frame.items():
        if column.dtype == np.float32:
            frame[header] = as_typed(column.to_numpy())
        elif column.dtype == object:
            frame[header] = column.map(_plain_cell, na_action="ignore")
    return from_frame(frame, source)


def as_typed(values: Array) -> Array:
    """Doubles. Single-precision 10.1 becomes the 10.1 that was meant, as on an ensemble's axis."""
    doubles = values.astype(float)
    if values.dtype.kind != "f" or values.dtype.itemsize != 4:
        return doubles
    with np.errstate(all="ignore"):
        shift = 10.0 ** (6 - np.floor(np.log10(np.abs(doubles))))
        short = np.round(doubles * shift) / shift
        return np.where((shift >= 1) & (short.astype(np.float32) == values), short, doubles)


def _plain_cell(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace")
    # A decimal's fourth digit keeps 1.234 from passing for a thousand.
    return f"{cell:.17e}" if hasattr(cell, "as_tuple") else str(cell)
