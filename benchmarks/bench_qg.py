"""Twelve hours of the compiled channel against the same equations in plain NumPy."""

import numpy as np
import qg_numpy
from timing import best_times, report

from letkf_core.models.qg import QuasiGeostrophic


def main() -> None:
    model = QuasiGeostrophic()
    states = model.initial_state(np.random.default_rng(0))[None]
    for _ in range(100):
        states = model.advance(states)
    seconds = best_times(
        {"numpy": lambda: qg_numpy.advance(states[0]), "compiled": lambda: model.advance(states)}
    )
    detail = f"{1e3 * seconds['numpy']:.1f} ms / {1e3 * seconds['compiled']:.1f} ms a member"
    report("Channel model, speed over NumPy", seconds["numpy"] / seconds["compiled"], detail, 5)


if __name__ == "__main__":
    main()
