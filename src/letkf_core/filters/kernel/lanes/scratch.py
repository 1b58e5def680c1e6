"""Working arrays that a thread keeps, since making them would take longer than a small analysis."""

import math
import threading

from letkf_core.arrays import Array
from letkf_core.simd import aligned

# The arrays of one step are together about this large, to stay in the second-level cache.
STEP_BYTES = 400_000
_MOST_NUMBERS_KEPT = 2**20
_MOST_SHAPES_KEPT = 1000


def step_bytes(ensemble_bytes: int, threads: int) -> int:
    """Threads take turns at the Python between steps, so theirs are longer if memory allows."""
    if threads == 1:
        return STEP_BYTES
    return min(max(ensemble_bytes // (4 * threads), STEP_BYTES), 8 * STEP_BYTES)


class _Scratch(threading.local):
    def __init__(self) -> None:
        self._memory: dict[str, Array] = {}
        self._views: dict[tuple[str, tuple[int, ...]], Array] = {}

    def __call__(self, name: str, *shape: int) -> Array:
        """An array with stale contents, valid until this thread asks for `name` again."""
        view = self._views.get((name, shape))
        if view is None:
            size = math.prod(shape)
            memory = self._memory.get(name)
            if memory is None or len(memory) < size:
                memory = aligned(size)
                memory.fill(0.0)  # Stray bits may read as subnormal numbers, which are slow.
                if size > _MOST_NUMBERS_KEPT:
                    return memory.reshape(shape)
                self._memory[name] = memory
                self._views.clear()
            if len(self._views) > _MOST_SHAPES_KEPT:
                self._views.clear()
            view = self._views[name, shape] = memory[:size].reshape(shape)
        return view


scratch = _Scratch()
