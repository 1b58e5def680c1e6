"""The Lorenz-96 cycle of the studies and one analysis, beside DAPPER if that is installed."""

import tempfile
from pathlib import Path

import numpy as np
from cases import channel
from peer import dapper_python, run_dapper
from timing import best_times, report

from letkf_core import Box, analyse
from letkf_core.geometry.distance import axis_gaps
from letkf_core.studies.jobs.assimilation import assimilate
from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import Stores

CYCLES, DAPPER_CYCLES = 5000, 200


def one_analysis() -> None:
    case = channel()
    problem = case.ensemble, case.predicted, case.observations, case.grid
    ensemble, predicted, observations, grid = problem
    gaps = axis_gaps(grid, grid.points()[:, None], grid.locate(observations.position))
    theirs = run_dapper(
        "analysis",
        ensemble=ensemble.reshape(len(ensemble), -1),
        predicted=predicted,
        value=observations.value,
        error_std=observations.error_std,
        taper=1.0 * (np.maximum(*gaps) <= 3),
        rounds=3,
    )
    ours = analyse(*problem, localization=Box(3)).ensemble
    np.testing.assert_allclose(ours.reshape(len(ensemble), -1), theirs["ensemble"], atol=1e-10)
    seconds = best_times({"": lambda: analyse(*problem, localization=Box(3), threads=1)})[""]
    detail = f"{1e3 * theirs['seconds']:.0f} ms / {1e3 * seconds:.1f} ms"
    report("Plain box, speed over DAPPER", theirs["seconds"] / seconds, detail, at_least=50)


def cycles_a_second(stores: Stores) -> float:
    """As a study runs them, with the forecast, the stored observations and the scores."""
    experiment = Experiment.model_validate(
        {
            "nature": {"model": {"name": "lorenz96"}, "spin_up": 1000, "steps": CYCLES},
            "observations": {"all": {"sites": {"name": "grid"}, "errors": {"X": 1}}},
            "members": 10,
            "start": {"name": "truth", "std": 1},
            "method": {"name": "letkf", "localization": {"name": "box", "half_width": 6}},
            "inflation": {"multiplicative": {"factor": 1.04}},
        }
    )
    nature, observing = experiment.nature, experiment.observing
    make_store(stores, nature.key, nature.model_dump(), [], "")
    make_store(stores, experiment.observations_key, observing.model_dump(), [nature.key], "")
    return CYCLES / best_times({"": lambda: assimilate([experiment], {}, stores)}, rounds=5)[""]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours = cycles_a_second(Stores(Path(folder)))
    report("Lorenz-96, over 10,000 cycles a second", ours / 1e4, f"{ours:.0f}", at_least=1)
    if dapper_python() is None:
        print("DAPPER is not installed: run `make setup-dapper` to compare with it")
        return
    theirs = DAPPER_CYCLES / run_dapper("lorenz96", cycles=DAPPER_CYCLES, rounds=3)["seconds"]
    detail = f"{ours:.0f} / {theirs:.0f} cycles a second"
    report("Lorenz-96 cycle, speed over DAPPER", ours / theirs, detail, at_least=30)
    one_analysis()


if __name__ == "__main__":
    main()
