"""The whole call of `analyse` beside NumPy and LAPACK, in CPU microseconds a point.

Arguments choose cases, as in `bench_cases.py twelve 'stride*' sphere-40`. The default is all.
"""

import sys
from statistics import geometric_mean

import baseline
import numpy as np
from cases import CASES, TWELVE, Case, select
from timing import best_times

SAMPLE = 528  # The baseline solves each point on its own, so a sample gives its cost.


def compare(case: Case) -> tuple[float, float, float]:
    """The mean count of local observations, and the baseline's and our seconds a point."""
    if case.stride == 1:
        sample = min(SAMPLE, case.grid.size)
        points = np.sort(np.random.default_rng(0).choice(case.grid.size, sample, replace=False))
        near, solve = baseline.neighbours(case, points), baseline.analyse_points
    else:
        near = baseline.neighbours(case, baseline.coarse_points(case))
        solve = baseline.analyse_strided
    results: dict[str, np.ndarray] = {}
    seconds = best_times(
        {
            "numpy": lambda: results.update(numpy=solve(case, near)),
            "ours": lambda: results.update(ours=case.analyse()),
        },
        budget=3,
    )
    if case.stride == 1:
        ours = baseline.columns(case, results["ours"], near)
    else:
        ours = results["ours"].reshape(len(case.ensemble), -1, case.grid.size).T
    # The baseline forms YᵀR⁻¹Y, so its rounding grows as the errors shrink.
    tolerance = 1e-10 / min(1, np.min(case.observations.error_std)) ** 2
    np.testing.assert_allclose(ours, results["numpy"], rtol=0, atol=tolerance)
    local = np.count_nonzero(near.taper) / len(near.taper)
    return local, seconds["numpy"] / len(ours), seconds["ours"] / case.points


def main() -> None:
    names, ratios = select(sys.argv[1:]), {}
    print(f"{'Case':<14}{'Local obs.':>10}{'NumPy µs':>10}{'Ours µs':>10}{'Ratio':>8}{'Call s':>9}")
    for name in names:
        case = CASES[name]()
        local, theirs, ours = compare(case)
        ratios[name] = theirs / ours
        times = f"{1e6 * theirs:10.1f}{1e6 * ours:10.2f}{ratios[name]:8.1f}"
        print(f"{name:<14}{local:10.0f}{times}{ours * case.points:9.3f}", flush=True)
    if set(TWELVE) <= set(ratios):
        mean = geometric_mean(ratios[name] for name in TWELVE)
        print(f"Geometric mean of the first twelve: {mean:.1f}")


if __name__ == "__main__":
    main()
