"""An array on disk as plain blocks, which many processes can write and read with one copy."""

import itertools
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from letkf_core.arrays import Array


class BlockFiles:
    """One file of bare values for each block. `chunks` holds the blocks' lengths along each axis.

    Zarr would do, but it copies each value several times, and reads a lost block as fill values.
    """

    def __init__(self, folder: Path, chunks: Sequence[Sequence[int]], dtype: np.dtype) -> None:
        # Made only here, so that a worker which does not share the file system fails.
        folder.mkdir(parents=True)
        self._folder, self._chunks = folder.absolute(), chunks
        self.shape, self.ndim, self.dtype = tuple(map(sum, chunks)), len(chunks), dtype

    def __setitem__(self, where: tuple[slice, ...], values: Array) -> None:
        """`where` must be made of whole blocks, so that no two writers share a file."""
        for block, _, part in self._blocks(self._spans(where)):
            # By way of a new name, since Dask may run a task again while its result is read.
            unfinished = self._folder / uuid.uuid4().hex
            unfinished.write_bytes(np.ascontiguousarray(values[part], self.dtype).data)
            unfinished.replace(self._path(block))

    def __getitem__(self, where: tuple[slice | int, ...]) -> Array:
        spans = self._spans(where)
        values = np.empty([len(span) for span in spans], self.dtype)
        for block, in_block, part in self._blocks(spans):
            shape = tuple(sizes[n] for sizes, n in zip(self._chunks, block, strict=True))
            values[part] = np.memmap(self._path(block), self.dtype, "r", shape=shape)[in_block]
        return values[
            tuple(slice(None, None, i.step) if isinstance(i, slice) else 0 for i in where)
        ]

    def on_dask(self, chunks: Any) -> Any:
        import dask.array as da

        name, empty = f"scratch-{uuid.uuid4().hex}", np.empty([0] * self.ndim, self.dtype)
        return da.from_array(self, chunks, name, fancy=False, meta=empty, inline_array=True)

    def _path(self, block: tuple[int, ...]) -> Path:
        return self._folder / "-".join(map(str, block))

    def _spans(self, where: Sequence[slice | int]) -> list[range]:
        """Along each axis, from the lowest index in `where` to the highest."""
        spans = []
        rest = [slice(None)] * (self.ndim - len(where))
        for size, index in zip(self.shape, [*where, *rest], strict=True):
            picked = np.arange(size)[index]
            spans.append(range(picked.min(), picked.max() + 1) if picked.size else range(0))
        return spans

    def _blocks(self, spans: list[range]) -> Iterator[tuple[Any, ...]]:
        """Each block that `spans` touch, with the overlap as an index of it and of them."""
        along = []
        for sizes, span in zip(self._chunks, spans, strict=True):
            edges = np.cumsum([0, *sizes])
            cuts = itertools.pairwise(edges.clip(span.start, span.stop))
            along.append(
                [
                    (n, slice(a - edges[n], b - edges[n]), slice(a - span.start, b - span.start))
                    for n, (a, b) in enumerate(cuts)
                    if a < b
                ]
            )
        for block in itertools.product(*along):
            yield tuple(zip(*block, strict=True))
