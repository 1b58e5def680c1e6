"""A store's list of files and their CRC-32. Zarr itself reads a lost chunk as fill values."""

import json
import zlib
from functools import cache
from pathlib import Path

LIST = ".checksums"


def write_checksums(store: Path) -> None:
    files = sorted(path for path in store.rglob("*") if path.is_file())
    sums = {file.relative_to(store).as_posix(): zlib.crc32(file.read_bytes()) for file in files}
    (store / LIST).write_text(json.dumps(sums, indent=0))


def verify_checksums(store: Path) -> None:
    """Raise if a listed file is lost or changed. A store without the list passes."""
    if (store / LIST).exists():
        _verify(store.resolve(), (store / LIST).read_text())


@cache  # A job opens the same store for each of its runs.
def _verify(store: Path, listed: str) -> None:
    for name, expected in json.loads(listed).items():
        if zlib.crc32((store / name).read_bytes()) != expected:
            raise ValueError(f"{name} has changed since it was written")
