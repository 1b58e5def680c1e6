"""A job gets its task in a file: a command line has no room for the settings of a large sweep."""

import hashlib
import uuid
from pathlib import Path

FOLDER = Path(".snakemake", "tasks")


def task_file(task: str, write: bool = True) -> str:
    """The file is named after its content, so Snakemake sees new params just when a task changes.

    It is no input of the job, so its date does not matter, and it can be deleted between runs.
    """
    content = task.encode()
    path = FOLDER / f"{hashlib.sha256(content).hexdigest()[:32]}.json"
    if write and not (path.exists() and path.read_bytes() == content):
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")  # Other nodes may be writing it too.
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return str(path)
