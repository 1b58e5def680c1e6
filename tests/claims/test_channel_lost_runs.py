"""A run of the channel that blows up still counts."""

import numpy as np
import pytest
import xarray as xr
from channel.cases import PV
from channel.tables import COLUMNS, errors
from claims import made_up
from claims.made_up import by_case, diverged, measure, store

FIELDS = sorted({field for fields in COLUMNS.values() for field in fields})


@pytest.fixture
def stores():
    """Errors of 1, and a truth that swings by 3 about a mean that differs from point to point."""
    ones = (made_up.errors(by_case([[1] * len(FIELDS)], field=FIELDS)) > 0) * 1.0
    held = store(analysis_rmse=ones, analysis_spread=ones)
    lost = diverged(held, at=35)  # The second half of the first run.
    lost["analysis_rmse"].loc[{"run": 0, "cycle": 34}] = 1e9
    swing = xr.DataArray(np.repeat([3.0, -3.0], 20), dims="step")
    mean = xr.DataArray(np.arange(4.0).reshape(1, 2, 2), dims=("run", "y", "x"))
    truth = (swing + mean).expand_dims(field=FIELDS)
    return {"held": held, "lost": lost, "held.nature": truth.to_dataset(name="truth")}


def test_it_has_the_error_of_the_climate_and_no_more(stores):
    ratio = measure("channel.claims.ratio", stores, of="lost", over="held", fields=PV)
    assert ratio.measured == pytest.approx(np.sqrt((31 * 9 + 89) / 120))
    assert np.isfinite(ratio).all()


def test_the_table_of_errors_counts_it(stores):
    table = errors(stores).set_index("experiment")
    assert table["runs_lost"].to_dict() == {"held": 0, "lost": 1}
    assert table.loc["lost", "theta_K"] == pytest.approx(np.sqrt((31 * 9 + 89) / 120))
