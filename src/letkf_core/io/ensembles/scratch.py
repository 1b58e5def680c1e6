"""Uncompressed copies on disk, which turn whole fields into tiles and back in bounded memory."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from letkf_core.arrays import Array
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import TILE_BYTES, Tiles, cut, run, task


def retiled(
    parts: Sequence[xr.Dataset], tile: Mapping[str, int], scratch: Path
) -> list[xr.Dataset]:
    """`parts` on Dask in tiles. A variable whose chunks are whole fields is read from a copy.

    Otherwise every tile would decompress all of it, and the cost would grow with the size squared.
    """
    import dask.array as da

    tasks, results = [], []
    for number, part in enumerate(parts):
        results.append(in_tiles(part, tile))
        for n, name in enumerate(part.data_vars):
            variable = part.variables[name]
            stored = variable.encoding.get("preferred_chunks", {})
            if variable.dtype.kind != "f" or any(stored.get(d, 0) < part.sizes[d] for d in tile):
                continue
            piece, path = stored_pieces(variable), str(scratch / f"{number}-{n}")
            chunks = tuple(tile.get(str(dim), length) for dim, length in piece.items())
            array = zarr.create_array(
                path, shape=variable.shape, chunks=chunks, dtype=variable.dtype, compressors=None
            )
            source = variable.chunk(piece).data
            places = da.core.slices_from_chunks(source.chunks)
            for where, values in zip(places, source.to_delayed().ravel(), strict=True):
                tasks.append(task(True, partial(_store, [path], where), values))
            copy = da.from_zarr(array, chunks=results[-1][name].chunks)
            results[-1][name] = variable.copy(deep=False, data=copy)
    run("Reading", tasks)
    return results


def in_tiles(dataset: xr.Dataset, tile: Mapping[str, int]) -> xr.Dataset:
    return dataset.chunk({dim: tile.get(str(dim), -1) for dim in dataset.dims})


def computed(lazy: xr.Dataset, layout: Layout, scratch: Path) -> tuple[xr.Dataset, xr.Dataset]:
    """Run a lazy analysis once, into `scratch`. Return it from there in tiles, and for `write`.

    The workers write their tiles side by side. Packing, the departures and files for single
    members can then all read the result, in any order, without running the filter again.
    """
    import dask.array as da

    tiles = Tiles(lazy, layout)
    by_tile, by_piece = lazy.copy(), lazy.copy()
    paths = [str(scratch / str(n)) for n in range(len(layout.names))]
    for name, path in zip(layout.names, paths, strict=True):
        shape = [lazy.sizes[dim] for dim in layout.order(name)]
        # No chunk may span two tiles, or two workers would write it.
        across = [int(np.gcd.reduce(sizes[:-1] or sizes)) for sizes in tiles.chunks]
        chunks = (1, *layout.between[name].values(), *across)
        array = zarr.create_array(
            path, shape=shape, chunks=chunks, dtype=lazy[name].dtype, compressors=None
        )
        stored = stored_pieces(lazy[name].variable)
        whole = [-1] * (len(shape) - len(across))
        for view, sizes in (
            (by_tile, (*whole, *tiles.chunks)),
            (by_piece, tuple(stored[dim] for dim in layout.order(name))),
        ):
            view[name] = layout.variable(lazy, name, da.from_zarr(array, chunks=sizes))
    tasks = [
        tiles.task(partial(_store, paths, cut(window)), tile, layout.names)
        for tile, window in enumerate(tiles.windows)
    ]
    run("Analysing", tasks)
    return by_tile, by_piece


def _store(paths: Sequence[str], where: Any, *variables: Array) -> None:
    for path, values in zip(paths, variables, strict=True):
        # Opening fails on a worker that does not share the file system, as it should.
        zarr.open_array(path, mode="r+")[where] = values


def stored_pieces(variable: xr.Variable) -> dict[Any, int]:
    """Pieces of moderate size, each made of whole chunks of the variable's file."""
    encoding = variable.encoding
    preferred = dict(encoding.get("preferred_chunks", {}))
    if encoding.get("shards"):
        preferred = dict(zip(variable.dims[::-1], encoding["shards"][::-1], strict=False))
    piece = {dim: min(preferred.get(dim, 1), size) for dim, size in variable.sizes.items()}
    for dim in reversed(variable.dims):
        room = TILE_BYTES // 4 // (np.prod(list(piece.values())) * variable.dtype.itemsize)
        piece[dim] = int(min(piece[dim] * max(room, 1), variable.sizes[dim]))
    return piece
