"""An ensemble on disk: NetCDF, Zarr or GRIB, in one file or in one for each member."""

import glob
import os
import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import checked_roles, dimension
from letkf_core.io.ensembles.joining import ADDED_MEMBER, as_one_member, joined, of_members
from letkf_core.io.ensembles.layout import MAX_MEMBERS, Layout, horizontal_dims, member_axis
from letkf_core.io.ensembles.scratch import in_tiles, retiled
from letkf_core.io.ensembles.tiles import TILE_BYTES, tile_shape
from letkf_core.io.storage.formats import members_in, zarr_format
from letkf_core.io.storage.stored import Stored, failing_as
from letkf_core.memory import memory_bytes

PathLike = str | os.PathLike[str]


def expand(given: Sequence[PathLike]) -> list[Path]:
    """The files that paths, folders and patterns stand for. `m2` sorts before `m10`."""
    paths: list[Path] = []
    for text in given:
        path = Path(text).expanduser()
        if path.is_dir() and not zarr_format(path):
            with failing_as(f"cannot read the folder {text}"):
                found = members_in(path)
            if not found:
                raise InputError(f"{text} is no Zarr store, and holds no NetCDF, GRIB or Zarr")
        else:
            found = [path] if path.exists() else [Path(p) for p in glob.glob(str(path))]
            if not found:
                raise InputError(f"{text} does not exist")
        paths += sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
    if not 1 <= len(paths) <= MAX_MEMBERS:
        raise InputError(f"an ensemble can have 1 to {MAX_MEMBERS} files, got {len(paths)}")
    resolved = [path.resolve() for path in paths]
    for n, path in enumerate(resolved):
        if path in resolved[:n]:
            raise InputError(f"{paths[n]} is given twice")
    return paths


def open_file(path: Path) -> tuple[xr.Dataset, str]:
    """The dataset, with its values still on disk, and its format."""
    stored = Stored.open(path)
    return stored.decoded(), stored.kind


class Source(ExitStack):
    """`dataset` is the whole ensemble: on Dask if it is chunked or large, or else in memory.

    `alone` asks for one state, which becomes an ensemble of one member.
    """

    def __init__(
        self,
        given: Sequence[PathLike],
        axes: Mapping[str, str | None] | None = None,
        period: Mapping[str, float] | None = None,
        grid: xr.Dataset | None = None,
        *,
        on_dask: bool = False,
        scratch: Path | None = None,
        alone: bool = False,
    ) -> None:
        super().__init__()
        self.paths = expand(given)
        self._unreadable = f"cannot read the values in {self.paths[0]}"
        if len(self.paths) > 1:
            self._unreadable += " or another member's file"
        with ExitStack() as opened:
            self.files = [Stored.open(path) for path in self.paths]
            parts = [opened.enter_context(file.decoded()) for file in self.files]
            first, chosen = parts[0], checked_roles(axes)
            grids = horizontal_dims(first, chosen, period, grid)
            if len(parts) == 1:
                (self.dataset,) = self._loaded_or_chunked(parts, grids, on_dask, scratch)
                self.dataset = as_one_member(self.dataset, chosen) if alone else self.dataset
            else:
                label = chosen.get("member") or member_axis(first, chosen, period, grid)
                label = label or ADDED_MEMBER
                known = label in first.variables or label in first.dims
                member = (dimension(first, label) if known else None) or label
                self._counts = [part.sizes.get(member) for part in parts]
                with failing_as(self._unreadable):
                    names = of_members(parts, self.paths, member, label, chosen)
                # What the members share is read from the first file alone.
                shared = [name for name in first.variables if name not in names]
                parts = [first, *(part.drop_vars(shared) for part in parts[1:])]
                parts = self._loaded_or_chunked(parts, grids, on_dask, scratch)
                self.dataset = joined(parts, names, member, label)
                self.dataset.encoding["member_files"] = list(map(str, self.paths))
            self.layout = Layout.of(self.dataset, chosen, period, grid, alone)
            self.push(opened.pop_all())

    def _loaded_or_chunked(
        self,
        parts: list[xr.Dataset],
        grids: list[tuple[str, ...]],
        on_dask: bool,
        scratch: Path | None,
    ) -> list[xr.Dataset]:
        first, size = parts[0], sum(part.nbytes for part in parts)
        shapes = {dims: [first.sizes[dim] for dim in dims] for dims in grids}
        stored = {dims: _horizontal_chunks(first, dims) for dims in grids}
        is_tiled = stored[grids[0]] != shapes[grids[0]]
        if (on_dask or is_tiled or size > 5 * TILE_BYTES) and find_spec("dask"):
            chunks: dict[str, int] = {}
            for dims, shape in shapes.items():
                # Whole fields have to be cut up anyway, and may be cut anywhere.
                unit = stored[dims] if stored[dims] != shape else [1] * len(dims)
                tile = tile_shape(shape, size // int(np.prod(shape)), unit, wanted=8)
                chunks = dict(zip(dims, tile, strict=True)) | chunks
            if scratch is not None and size > TILE_BYTES / 10:
                with failing_as(self._unreadable):
                    return retiled(parts, chunks, scratch)
            return [in_tiles(part, chunks) for part in parts]
        if size > memory_bytes() / 4:
            raise InputError(
                f"the ensemble has {size / 1e9:.1f} GB, above a quarter of the memory at hand; "
                "install letkf-core[dask] to analyse it block by block"
            )
        for path, part in zip(self.paths, parts, strict=True):
            with failing_as(f"cannot read the values in {path}"):
                part.load()
        return parts

    def split(
        self, ensemble: xr.Dataset, names: Sequence[str]
    ) -> list[dict[Hashable, xr.Variable]]:
        """For each of several input files, its own members of those variables."""
        member, start = self.layout.member, 0
        shares: list[dict[Hashable, xr.Variable]] = []
        for count in self._counts:
            own = start if count is None else slice(start, start + count)
            shares.append({name: ensemble.variables[name].isel({member: own}) for name in names})
            start += 1 if count is None else count
        return shares


def _horizontal_chunks(dataset: xr.Dataset, dims: Sequence[str]) -> list[int]:
    """The finest chunks on disk among the largest variables on these dimensions."""
    fields = [array for array in dataset.data_vars.values() if set(dims) <= set(array.dims)]
    largest = max((array.size for array in fields), default=0)
    stored = [a.encoding.get("preferred_chunks", {}) for a in fields if a.size == largest]
    return [min([dataset.sizes[d], *(chunks[d] for chunks in stored if d in chunks)]) for d in dims]
