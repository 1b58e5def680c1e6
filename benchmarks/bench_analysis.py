"""The whole call of `analyse`, neighbour search included, against NumPy and against itself."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from cases import MEMBERS, channel
from timing import best_times, report

from letkf_core import Box, Gaussian, analyse

TAPERED = Box(3, Gaussian(5))


def call(times: int = 1, **options: Any) -> Callable[[], object]:
    problem, options = channel(times), {"localization": TAPERED, "threads": 1, **options}
    return lambda: analyse(*problem, inflation=1.04, **options)


def eigensolver() -> Callable[[], object]:
    y = np.random.default_rng(0).normal(size=(64 * 33, MEMBERS, 63))
    matrices = np.eye(MEMBERS) + y @ y.transpose(0, 2, 1) / (MEMBERS - 1)

    def roots() -> object:
        values, vectors = np.linalg.eigh(matrices)
        return (vectors / np.sqrt(values)[:, None, :]) @ vectors.transpose(0, 2, 1)

    return roots


def main() -> None:
    seconds = best_times(
        {
            "eigh": eigensolver(),
            "taper": call(),
            "box": call(localization=Box(3)),
            "stride 3": call(stride=3),
            "stride 7": call(stride=7),
            "sensitivity": call(self_sensitivity=True),
            "10×": call(10),
        },
        rounds=30,
    )
    seconds |= best_times({"one": call(40), "two": call(40, threads=2)}, rounds=7)

    def compare(name: str, slow: str, fast: str, **target: float) -> None:
        detail = f"{1e3 * seconds[slow]:.1f} ms / {1e3 * seconds[fast]:.1f} ms"
        report(name, seconds[slow] / seconds[fast], detail, **target)

    compare("Tapered box, speed over batched eigh", "eigh", "taper", at_least=3)
    compare("Plain box, speed over batched eigh", "eigh", "box", at_least=6)
    compare("Stride 3, speed over the full analysis", "taper", "stride 3", at_least=3)
    compare("Stride 7, speed over the full analysis", "taper", "stride 7", at_least=5)
    compare("Time with self-sensitivity", "sensitivity", "taper", at_most=1.5)
    compare("Time for 10× the points and observations", "10×", "taper", at_most=12)
    compare("Two threads over one, 84,480 points", "one", "two", at_least=1.6)
    for times in (1, 10):
        run, size = call(times), channel(times)[0].nbytes
        tracemalloc.start()  # It sees Numba's arrays too.
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        name = f"Extra memory over ensemble, {2112 * times:,} points"
        report(name, peak / size, f"{peak / 1e6:.1f} MB with the output", at_most=3)


if __name__ == "__main__":
    main()
