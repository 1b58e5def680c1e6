"""Table 1: the time of one analysis. It is the one result that differs from run to run."""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from channel.cases import first
from exhibits import Stores

from letkf_core.filters.kernel.blocks import coarse_indices
from letkf_core.filters.letkf import LETKF
from letkf_core.geometry.grid import Grid
from letkf_core.studies.jobs.instruments import Schedule
from letkf_core.studies.settings.model_choice import build_model
from letkf_core.studies.settings.specification import Experiment

ROUNDS = 15
PUBLISHED_SECONDS = {1: 5.1, 3: 6.7, 5: 2.9, 7: 2.1}


def timing(stores: Stores) -> pd.DataFrame:
    """The local analyses are timed on the coarse grid alone. The rest is the interpolation of the
    weights and the update of all other points."""
    case = first(stores, "letkf")
    if "ensemble_state" not in case.data:  # It diverged first.
        return pd.DataFrame(columns=["coverage_percent", "total_ms"])
    experiment = Experiment.model_validate(case.settings)
    model = build_model(experiment.forecast_choice)
    stored = case.data["ensemble_state"].isel(run=0, ensemble_cycle=0)
    fields = model.read(model.advance(stored.to_numpy(), 0))
    instruments = Schedule(experiment.observing, model).instruments
    value = stores["letkf.observations"]["value"][0, int(stored["ensemble_cycle"]) + 1].to_numpy()
    ensemble = fields[:, [field.analysed for field in model.fields]]
    localization = experiment.method.listed["localization"]

    def analysis(grid: Grid, members: Any, **options: Any) -> Any:
        letkf = LETKF(
            instruments.observations, grid, localization=localization, threads=1, **options
        )
        return partial(letkf.analyse, members.copy(), instruments.predict(fields), value)

    calls = {}
    for stride in PUBLISHED_SECONDS:
        y, x = coarse_indices(model.grid, stride)
        coarse = Grid.cartesian({"y": y, "x": x}, model.grid.period)
        calls[stride, "local"] = analysis(coarse, ensemble[..., y[:, None], x])
        for scheme in ("linear", "cubic"):
            calls[stride, scheme] = analysis(
                model.grid, ensemble, stride=stride, interpolation=scheme
            )
    rounds = [[_milliseconds(call) for call in calls.values()] for _ in range(ROUNDS)]
    best = dict(zip(calls, np.min(rounds, axis=0), strict=True))
    for kind in ("linear", "cubic"):  # At stride 1 all three are the same analysis.
        best[1, kind] = best[1, "local"]
    return pd.DataFrame(
        {
            "coverage_percent": round(100 / stride**2),
            "interpolation": scheme if stride > 1 else "none",
            "total_ms": best[stride, scheme],
            "local_analyses_ms": best[stride, "local"],
            "rest_ms": best[stride, scheme] - best[stride, "local"],
            "speed_over_full": best[1, scheme] / best[stride, scheme],
            "published_speed_over_full": PUBLISHED_SECONDS[1] / published,
        }
        for stride, published in PUBLISHED_SECONDS.items()
        for scheme in ("linear", "cubic")[: 1 + (stride > 1)]
    )


def _milliseconds(call: Any) -> float:
    start = time.process_time()
    call()
    return 1e3 * (time.process_time() - start)
