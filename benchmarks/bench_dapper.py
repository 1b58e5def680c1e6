"""The Lorenz-96 cycle of the studies and one analysis, beside DAPPER if that is installed."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from cases import channel
from peer import dapper_python, run_dapper
from timing import best_times, report

from letkf_core import Box, Observations, analyse, cycle
from letkf_core.geometry.distance import axis_gaps
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.studies.jobs.assimilation import assimilate
from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import Stores

CYCLES, DAPPER_CYCLES, LONG_WINDOWS = 5000, 200, 300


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


def iterative_smoother() -> None:
    """On DAPPER's own truth and observations, so that the errors can be compared too."""
    theirs, model = run_dapper("iterative", cycles=LONG_WINDOWS), Lorenz96()
    network = Observations(np.zeros(40), 1.0, {"x": model.grid.axes["x"]}, variable="X")
    given = [network.with_value(value) for value in theirs["values"]]
    start = theirs["truth"][0] + np.random.default_rng(0).normal(size=(25, 40))
    options: dict[str, Any] = {"method": "iterative", "lag": 1, "rotate": True, "threads": 1}
    errors: list[float] = []

    def run() -> None:
        errors.clear()
        for now in cycle(model, start, given, steps_per_cycle=12, inflation=1.44, **options):
            errors.append(np.mean((now.states.mean(0) - theirs["truth"][now.step]) ** 2) ** 0.5)

    seconds, each = best_times({"": run}, rounds=2)[""], 1e3 / LONG_WINDOWS
    detail = (
        f"{each * theirs['seconds']:.1f} ms / {each * seconds:.1f} ms a cycle, with errors of "
        f"{theirs['errors'][20:].mean():.3f} and {np.mean(errors[20:]):.3f}"
    )
    report(
        "Iterative smoother, speed over DAPPER", theirs["seconds"] / seconds, detail, at_least=10
    )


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
    iterative_smoother()


if __name__ == "__main__":
    main()
