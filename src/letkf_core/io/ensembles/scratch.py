"""Uncompressed copies on disk, which turn whole fields into tiles and back in bounded memory."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.io.ensembles.block_files import BlockFiles
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.ensembles.tiles import TILE_BYTES, Tiles, run, task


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
            source = variable.chunk(stored_pieces(variable)).data
            tiles = results[-1].variables[name].data.chunks
            blocks = [
                in_tile if dim in tile else in_piece
                for dim, in_tile, in_piece in zip(variable.dims, tiles, source.chunks, strict=True)
            ]
            copy = BlockFiles(scratch / f"{number}-{n}", blocks, variable.dtype)
            places = da.core.slices_from_chunks(source.chunks)
            for where, values in zip(places, source.to_delayed().ravel(), strict=True):
                tasks.append(task(True, partial(_store, [copy], [where]), values))
            results[-1][name] = variable.copy(deep=False, data=copy.on_dask(tiles))
    run("Reading", tasks)
    return results


def in_tiles(dataset: xr.Dataset, tile: Mapping[str, int]) -> xr.Dataset:
    return dataset.chunk({dim: tile.get(str(dim), -1) for dim in dataset.dims})


def computed(lazy: xr.Dataset, layout: Layout, scratch: Path) -> tuple[xr.Dataset, xr.Dataset]:
    """Run a lazy analysis once, into `scratch`. Return it from there in tiles, and for `write`.

    The workers write their tiles side by side. Packing, the departures and files for single
    members can then all read the result, in any order, without running the filter again.
    """
    by_tile, by_piece = lazy.copy(), lazy.copy()
    tasks = []
    for part in layout.parts:
        tiles, copies = Tiles(lazy, part), []
        for name in part.names:
            order, stored = part.order(name), stored_pieces(lazy[name].variable)
            blocks = (*((lazy.sizes[dim],) for dim in order[: -len(tiles.chunks)]), *tiles.chunks)
            folder = scratch / str(layout.names.index(name))
            copies.append(BlockFiles(folder, blocks, lazy[name].dtype))
            for view, sizes in ((by_tile, blocks), (by_piece, tuple(stored[d] for d in order))):
                view[name] = part.variable(lazy, name, copies[-1].on_dask(sizes))
        for tile, window in enumerate(tiles.windows):
            places = [(slice(None),) * (copy.ndim - len(window)) + window for copy in copies]
            tasks.append(tiles.task(partial(_store, copies, places), tile, part.names))
    run("Analysing", tasks)
    return by_tile, by_piece


def _store(copies: Sequence[BlockFiles], places: Sequence[Any], *variables: Array) -> None:
    for copy, where, values in zip(copies, places, variables, strict=True):
        copy[where] = values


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
