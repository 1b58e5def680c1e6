"""Outputs that appear together and complete, or not at all."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType

from letkf_core.errors import InputError
from letkf_core.io.storage.formats import zarr_format


class Outputs:
    """Write to the paths that `stage` gives. They move into place if the block ends well."""

    def __init__(self, inputs: Iterable[Path], force: bool) -> None:
        self._inputs, self._force = list(inputs), force
        self._staged: dict[Path, Path] = {}

    def stage(self, given: Path) -> Path:
        """A path to write in place of `given`, in a hidden folder that may also hold scratch."""
        target = given.expanduser().resolve()
        for source in self._inputs:
            if _overlap(target, source.expanduser().resolve()):
                raise InputError(f"{given} would overwrite the input {source}; choose another name")
        if any(_overlap(target, other) for other in self._staged):
            raise InputError(f"{given} clashes with another output")
        if target.exists():
            if not (target.is_file() or zarr_format(target)):
                raise InputError(f"{given} exists and is neither a file nor a Zarr store")
            if not self._force:
                raise InputError(f"{given} exists; add --force to replace it")
        nearest = next(folder for folder in target.parents if folder.exists())
        try:
            hidden = Path(tempfile.mkdtemp(prefix=".letkf-partial-", dir=nearest))
        except OSError as error:
            raise InputError(f"cannot write {given}: {error.strerror}") from None
        self._staged[target] = hidden / f"new{given.suffix}"
        return self._staged[target]

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is not None:
            atexit.register(self._tidy)  # Dask's threads may write once more before they end.
        moves: list[tuple[Path, Path]] = []
        try:
            for target, staged in self._staged.items() if kind is None else ():
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.exists():
                    if not self._force:
                        raise InputError(f"{target} appeared during the run; add --force")
                    moves.append((target, target.rename(staged.parent / "old")))
                moves.append((staged, staged.rename(target)))
        except BaseException:
            for origin, moved in reversed(moves):
                moved.rename(origin)
            self._tidy()
            raise
        self._tidy()

    def _tidy(self) -> None:
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)


def _overlap(one: Path, other: Path) -> bool:
    """Whether two paths are the same file, or one lies inside the other."""
    for outer, inner in ((one, other), (other, one)):
        for place in (inner, *inner.parents):
            if place == outer or (
                place.exists() and outer.exists() and os.path.samefile(place, outer)
            ):
                return True
    return False
