"""The whole call of `analyse` against itself: strides, size, threads and memory."""

import time
import tracemalloc
from functools import partial

from cases import channel
from timing import best_times, report


def main() -> None:
    seconds = best_times(
        {
            "full": channel().analyse,
            "stride 3": channel(stride=3).analyse,
            "sensitivity": partial(channel().analyse, self_sensitivity=True),
            "10×": channel(times=10).analyse,
        },
        rounds=30,
    )
    large = channel(times=40)
    threads = {"one": large.analyse, "two": partial(large.analyse, threads=2)}
    seconds |= best_times(threads, rounds=7, clock=time.perf_counter)

    def compare(name: str, slow: str, fast: str, **target: float) -> None:
        detail = f"{1e3 * seconds[slow]:.1f} ms / {1e3 * seconds[fast]:.1f} ms"
        report(name, seconds[slow] / seconds[fast], detail, **target)

    compare("Stride 3, speed over the full analysis", "full", "stride 3", at_least=2)
    compare("Time with self-sensitivity", "sensitivity", "full", at_most=1.5)
    compare("Time for 10× the points and observations", "10×", "full", at_most=12)
    compare("Two threads over one, 84,480 points", "one", "two", at_least=1.6)
    for times in (1, 10):
        case = channel(times=times)
        tracemalloc.start()  # It sees Numba's arrays too.
        case.analyse()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        name = f"Extra memory over ensemble, {2112 * times:,} points"
        report(name, peak / case.ensemble.nbytes, f"{peak / 1e6:.1f} MB with the output", at_most=3)


if __name__ == "__main__":
    main()
