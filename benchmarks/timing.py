"""Timing side by side, and the table that every benchmark prints."""

import time
from collections.abc import Callable, Mapping


def best_times(
    calls: Mapping[str, Callable[[], object]],
    rounds: int = 15,
    budget: float = float("inf"),
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Each call's shortest time in seconds. Calls take turns, so that all meet the same noise.

    The first round may compile, so a second always follows. More do until `budget` seconds pass.
    """
    best = dict.fromkeys(calls, float("inf"))
    began = clock()
    for done in range(rounds + 1):
        if done > 1 and clock() - began > budget:
            break
        for name, call in calls.items():
            start = clock()
            call()
            best[name] = min(best[name], clock() - start)
    return best


def report(
    name: str, ratio: float, detail: str, at_least: float = 0, at_most: float = float("inf")
) -> None:
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}"
    verdict = "met" if at_least <= ratio <= at_most else "MISSED"
    print(f"{name:<46}{ratio:8.2f}×  {target:<6} {verdict:<7}{detail}", flush=True)
