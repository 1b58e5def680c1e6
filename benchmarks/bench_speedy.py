"""A member-day of SPEEDY at T31 with each time scheme."""

import importlib.util

import numpy as np
from timing import best_times, report

from letkf_core.models.speedy import Speedy
from letkf_core.models.speedy.leapfrog import LeapfrogSpeedy

STEPS_A_DAY = 4


def main() -> None:
    jcm, leapfrog = Speedy(31, 40), LeapfrogSpeedy(31, 40)
    run = [leapfrog.initial_state(np.random.default_rng(0))[None]]
    for step in range(2 * STEPS_A_DAY):
        run.append(leapfrog.advance(run[-1], step))
    seconds = best_times(
        {"jcm": lambda: jcm.advance(run[-1], 0), "leapfrog": lambda: leapfrog.advance(run[-1], 0)}
    )
    detail = " / ".join(f"{STEPS_A_DAY * each:.2f} s" for each in seconds.values())
    ratio = seconds["jcm"] / seconds["leapfrog"]
    report("SPEEDY, leapfrog's speed over jcm's", ratio, f"{detail} a member-day", 1.8)


if __name__ == "__main__" and importlib.util.find_spec("jcm"):
    main()
