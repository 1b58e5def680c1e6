"""An ensemble in horizontal tiles that hold every member and field, in memory or on Dask."""

import itertools
import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from letkf_core import progress
from letkf_core.arrays import Array
from letkf_core.io.ensembles.layout import Layout

TILE_BYTES = 100_000_000

Window = tuple[slice, ...]


def cut(window: Window) -> Any:
    """The index of a window in an array whose last axes are the grid's."""
    return (..., *window)


def tile_shape(
    shape: Sequence[int], point_bytes: int, stored: Sequence[int] | None = None, wanted: int = 1
) -> tuple[int, ...]:
    """Tiles of at most `TILE_BYTES`, made of whole `stored` chunks where those are small enough.

    If the chunks allow it, there are at least `wanted` tiles.
    """
    tile, stored = list(shape), stored or shape
    while True:
        too_big = math.prod(tile) * point_bytes > TILE_BYTES and max(tile) > 1
        divisible = [n for n in range(len(tile)) if tile[n] > stored[n]]
        if divisible and (too_big or math.prod(shape) < wanted * math.prod(tile)):
            axis = max(divisible, key=tile.__getitem__)
            tile[axis] = math.ceil(tile[axis] / stored[axis] / 2) * stored[axis]
        elif too_big:
            axis = tile.index(max(tile))
            tile[axis] = math.ceil(tile[axis] / 2)
        else:
            return tuple(tile)


class Tiles:
    """A Dask-backed dataset keeps its horizontal chunks, unless they are too large."""

    def __init__(self, dataset: xr.Dataset, layout: Layout) -> None:
        self._dataset, self._layout = dataset, layout
        chunked = [dataset[name] for name in layout.names if dataset[name].chunks]
        self.lazy = bool(chunked)
        chunks = [
            chunked[0].chunksizes[dim] if chunked else (dataset.sizes[dim],) for dim in layout.dims
        ]
        point_bytes = sum(dataset[name].nbytes for name in layout.names) // layout.grid.size
        limits = tile_shape([max(sizes) for sizes in chunks], point_bytes)
        self.chunks = [
            tuple(min(limit, size - first) for size in sizes for first in range(0, size, limit))
            for sizes, limit in zip(chunks, limits, strict=True)
        ]
        self._edges = [np.cumsum([0, *sizes]) for sizes in self.chunks]
        spans = [itertools.starmap(slice, itertools.pairwise(e.tolist())) for e in self._edges]
        self.windows: list[Window] = list(itertools.product(*spans))
        self._pieces: dict[str, Sequence[Any]] = {}

    def containing(self, along: Sequence[Array]) -> Array:
        """The number of the tile that holds each point, given its index on each axis."""
        place = [
            np.searchsorted(e, i, "right") - 1 for e, i in zip(self._edges, along, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(place, [len(sizes) for sizes in self.chunks]))

    def task(self, function: Callable[..., Any], tile: int, names: Sequence[str]) -> Any:
        """For `run`: `function` of those variables in one tile, each `(member, ..., *tile)`."""
        return task(self.lazy, function, *(self._pieces_of(name)[tile] for name in names))

    def transform(self, step: str, function_for: Callable[[Window], Any]) -> xr.Dataset:
        """The dataset with each tile's variables replaced by what its function makes of them."""
        names = self._layout.names
        results = [self._empty(name) for name in names] if not self.lazy else []
        tasks = []
        for tile, window in enumerate(self.windows):
            work = self.task(function_for(window), tile, names)
            if self.lazy:
                tasks.append(work)
                continue
            progress.advance(step, tile, len(self.windows))
            for result, piece in zip(results, work(), strict=True):
                result[cut(window)] = piece
        if self.lazy:
            results = [self._joined(name, [t[n] for t in tasks]) for n, name in enumerate(names)]
        return self._dataset.assign(
            {
                name: self._layout.variable(self._dataset, name, result)
                for name, result in zip(names, results, strict=True)
            }
        )

    def _pieces_of(self, name: str) -> Sequence[Any]:
        if name not in self._pieces:
            order = self._layout.order(name)
            variable = self._dataset[name].variable
            if self.lazy:
                variable = self._layout.rolled(variable)
                chunks = dict.fromkeys(order, -1) | dict(zip(self._layout.dims, self.chunks))  # noqa: B905
                array = variable.chunk(chunks).transpose(*order).data
                # Unoptimized, so that all variables go on sharing the tasks that make them.
                self._pieces[name] = list(array.to_delayed(optimize_graph=False).ravel())
            else:
                values = self._layout.rolled(variable.load()).transpose(*order).values
                self._pieces[name] = [values[cut(window)] for window in self.windows]
        return self._pieces[name]

    def _shape(self, name: str) -> tuple[int, ...]:
        return (self._layout.members, *self._layout.between[name].values())

    def _empty(self, name: str) -> Array:
        return np.empty(self._shape(name) + self._layout.grid.shape, self._dataset[name].dtype)

    def _joined(self, name: str, pieces: list[Any]) -> Any:
        import dask.array as da

        blocks = np.empty(len(pieces), dtype=object)
        for n, tile in enumerate(itertools.product(*self.chunks)):
            blocks[n] = da.from_delayed(
                pieces[n], self._shape(name) + tile, self._dataset[name].dtype
            )
        return da.block(blocks.reshape([len(sizes) for sizes in self.chunks]).tolist())


def task(lazy: bool, function: Callable[..., Any], *arguments: Any) -> Any:
    if not lazy:
        return partial(function, *arguments)
    import dask

    # Under its function's name, so that a cluster's dashboard tells the steps apart.
    name = getattr(function, "func", function).__name__.strip("_")
    return dask.delayed(function, name=f"{name}-{uuid.uuid4().hex}", traverse=False)(*arguments)


def run(step: str, tasks: Sequence[Any]) -> list[Any]:
    """The results of `tasks`. Dask's run on the current client if there is one, or else here."""
    if tasks and not isinstance(tasks[0], partial):
        return _run_on_dask(step, tasks)
    results = []
    for done, work in enumerate(tasks):
        progress.advance(step, done, len(tasks))
        results.append(work())
    return results


def _run_on_dask(step: str, tasks: Sequence[Any]) -> list[Any]:
    import dask
    from dask.callbacks import Callback

    progress.advance(step, 0, len(tasks))
    done = itertools.count(1)
    client = getattr(dask.base.get_scheduler(), "__self__", None)
    if hasattr(client, "gather"):
        from distributed import as_completed

        futures = client.compute(list(tasks))  # type: ignore[union-attr]
        for future in as_completed(futures):
            if future.status != "finished":
                future.result()  # Raises, without waiting for the other tiles.
            progress.advance(step, next(done), len(tasks))
        return list(client.gather(futures))  # type: ignore[union-attr]
    keys = {work.key for work in tasks}

    def count(key: Any, *_: Any) -> None:
        if key in keys:
            progress.advance(step, next(done), len(tasks))

    with Callback(posttask=count):
        return list(dask.compute(*tasks))
