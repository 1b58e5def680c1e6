"""What the jobs of figures, tables and claims share."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from letkf_core.io.tables.spreadsheet import write_csv
from letkf_core.studies.stores.store import open_store


def call_script(entry: dict[str, Any], opener: Callable[[Path], xr.Dataset] = open_store) -> Any:
    """Call a study's function with the stores that it uses and its options."""
    module, _, name = entry["script"].rpartition(".")
    stores = {used: opener(Path(path)).copy() for used, path in entry["uses"].items()}
    return getattr(importlib.import_module(module), name)(stores, **entry["options"])


def write_table(table: pd.DataFrame, path: str) -> None:
    write_csv(table, Path(path), float_format="%.6g")
