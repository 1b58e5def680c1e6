"""How every job starts."""

import gc
import json
import logging
import sys
from collections.abc import Callable
from pathlib import Path

from letkf_core.errors import InputError
from letkf_workflow.search_path import settle_search_path

# Imports make many objects and little garbage. At Python's own threshold, looking for it takes a
# sixth of a short job. Each job imports this module first.
gc.set_threshold(50_000)


def run(main: Callable[..., None]) -> None:
    """Call `main` with the task, from the file that the first argument names, and the others."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("letkf_core").setLevel(logging.INFO)
    settle_search_path()
    gc.freeze()  # What has been imported stays, so no collection need look at it.
    try:
        main(json.loads(Path(sys.argv[1]).read_bytes()), *sys.argv[2:])
    except InputError as error:
        sys.exit(f"Error: {error}")
    gc.freeze()  # Spares each short job the collection of every imported object as it exits.
