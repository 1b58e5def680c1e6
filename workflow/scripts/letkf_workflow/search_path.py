"""Where a study's modules are found: in this checkout, and beside the study's file."""

import os
import sys
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parents[1]
_STUDIES = "LETKF_STUDIES"


def settle_search_path(studies: Path | None = None) -> None:
    """Do what installing a package cannot. Jobs inherit `studies` from the run that starts them.

    Users' models and scripts lie beside their studies. They come last, so they hide no package.

    An environment may be shared with another checkout, and have that one's scripts installed.
    Python would take from there whatever this checkout lacks, so they are left out.
    """
    if studies is not None:
        os.environ[_STUDIES] = str(studies.resolve())
    sys.path[:] = [folder for folder in sys.path if not _is_of_another_checkout(Path(folder))]
    if folder := os.environ.get(_STUDIES):
        sys.path.append(folder)


def _is_of_another_checkout(folder: Path) -> bool:
    return folder.resolve().parts[-2:] == SCRIPTS.parts[-2:] and folder.resolve() != SCRIPTS
