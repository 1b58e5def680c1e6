"""What the job scripts share."""

import gc
import importlib
import json
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from letkf_core.errors import InputError
from letkf_core.io.tables.spreadsheet import write_csv
from letkf_core.studies.stores.store import open_store


def run(main: Callable[..., None]) -> None:
    """Call `main` with the task, which comes as JSON, and the other arguments."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("letkf_core").setLevel(logging.INFO)
    if studies := os.environ.get("LETKF_STUDIES"):
        sys.path.append(studies)
    try:
        main(json.loads(sys.argv[1]), *sys.argv[2:])
    except InputError as error:
        sys.exit(f"Error: {error}")
    gc.freeze()  # Spares each short job the collection of every imported object as it exits.


def call_script(entry: dict[str, Any]) -> Any:
    """Call a study's function with the stores that it uses and its options."""
    module, _, name = entry["script"].rpartition(".")
    stores = {used: open_store(Path(path)) for used, path in entry["uses"].items()}
    return getattr(importlib.import_module(module), name)(stores, **entry["options"])


def write_table(table: pd.DataFrame, path: str) -> None:
    write_csv(table, Path(path), float_format="%.6g")
