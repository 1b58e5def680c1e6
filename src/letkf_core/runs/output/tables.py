"""A cycle's table: what became of each observation."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from letkf_core.arrays import Array
from letkf_core.cycling.state import Cycle
from letkf_core.datasets.observing.screened import Screened
from letkf_core.datasets.whole import Whole
from letkf_core.health.departures import departure_columns
from letkf_core.runs.settings.clock import Clock
from letkf_core.runs.window.network import WindowNetwork
from letkf_core.runs.window.operator import WindowOperator

BY_A_HOOK = "left out by a hook"


def cycle_table(
    now: Cycle, screened: Screened, whole: Whole, analysis: Array, clock: Clock
) -> pd.DataFrame:
    """The columns of the report of `letkf analyse`, and those of `health.departures`."""
    network, selection, result = now.observations.network, screened.selection, now.result
    assert isinstance(network, WindowNetwork) and isinstance(screened.operator, WindowOperator)

    def of_all(taken: Array, otherwise: Any = np.nan) -> Array:
        every = np.full((*taken.shape[:-1], len(selection.observations)), otherwise)
        every[..., network.index] = taken
        return every

    # H of the analysis is known only at its own time. The weights reach the earlier ones too.
    analysed = screened.operator.of_fields(whole, analysis)
    is_earlier = screened.operator.lags > 0
    analysed[:, is_earlier] = np.nan
    if result.predicted is not None:
        moved = selection.moved(screened.predicted, of_all(result.predicted))
        analysed[:, is_earlier] = moved[:, is_earlier]
    error, noise = screened.rows.error_std, now.run.rng("ranks", now.number)
    columns = departure_columns(screened.predicted, screened.value, error, analysed, noise)
    del columns["value"], columns["error_std"]
    if result.self_sensitivity is not None:
        columns["self_sensitivity"] = selection.shares(of_all(result.self_sensitivity))
    table = screened.frame(**columns).reset_index(drop=True)
    is_dropped = selection.used & selection.each(of_all(result.missing, True), False)
    table.loc[is_dropped, ["used", "reason"]] = False, BY_A_HOOK
    return table.assign(analysis_time=analysis_time(clock, now.step))


def analysis_time(clock: Clock, step: int) -> Any:
    """A date, or a number. Other calendars than the standard one count hours from the start."""
    moment = clock.at(step)
    if isinstance(moment, datetime):
        return np.datetime64(moment, "us")
    return clock.length(step) / 3600 if clock.is_dated else moment
