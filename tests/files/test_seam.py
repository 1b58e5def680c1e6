"""A region that is stored in two pieces, on either side of the longitudes' seam."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from user_files import RADIUS, make_ensemble, make_table

from letkf_core import AnalysisWarning, InputError, datasets
from letkf_core.cli.main import run

SPLIT = make_ensemble().sel(lon=[0, 30, 60, 300, 330])
WHOLE = SPLIT.roll(lon=2, roll_coords=True)
TABLE = make_table().assign(lon=lambda table: table.lon / 3)


@pytest.mark.parametrize(
    ("turn", "stored"),
    [(0, [0, 30, 60, 300, 330]), (0, [330, 300, 60, 30, 0]), (-180, [0, 30, 60, 300, 330])],
)
def test_it_gives_the_result_of_the_rolled_file_in_its_own_order(turn, stored):
    table = pd.concat([TABLE, TABLE[:2].assign(lon=[63, 180])], ignore_index=True)
    split = SPLIT.sel(lon=stored).assign_coords(lon=np.add(stored, turn))
    with pytest.warns(AnalysisWarning, match="2 outside the grid"):
        result = datasets.analyse(split, table.assign(lon=table.lon + turn), radius=RADIUS)
        expected = datasets.analyse(WHOLE, table, radius=RADIUS)
    in_order = expected.ensemble.sel(lon=stored).assign_coords(lon=split.lon)
    xr.testing.assert_allclose(result.ensemble, in_order, rtol=0, atol=1e-9)
    pd.testing.assert_frame_equal(result.summary, expected.summary)


def test_the_command_on_chunks(tmp_path, monkeypatch, capsys):
    pytest.importorskip("dask")
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    SPLIT.to_netcdf("in.nc", encoding={name: {"chunksizes": (6, 3, 5, 2)} for name in "tq"})
    TABLE.to_csv("obs.csv", index=False)
    command = f"analyse in.nc obs.csv -o out.nc --radius {RADIUS} --report r.csv --plot p.png"
    assert run(command.split()) == 0
    assert "(regional)" in capsys.readouterr().out
    expected = datasets.analyse(WHOLE, TABLE, radius=RADIUS)
    xr.testing.assert_identical(xr.load_dataset("out.nc"), expected.ensemble.sortby("lon"))
    departures = pd.read_csv("r.csv").analysis_departure
    np.testing.assert_allclose(departures, expected.report.analysis_departure)


def test_impact_and_target():
    truth = make_ensemble(seed=9).isel(member=0, drop=True)
    impacts, sites = [], []
    for ensemble in (SPLIT, WHOLE):
        forecast = {"earlier_forecast": ensemble, "verification": truth}
        impacts.append(datasets.impact(ensemble, TABLE, radius=RADIUS, **forecast))
        sites.append(datasets.target(ensemble, observe={"t": 1}, count=2, radius=RADIUS))
    pd.testing.assert_frame_equal(*impacts)
    pd.testing.assert_frame_equal(*sites)


def test_a_meridian_on_both_sides_is_refused():
    with pytest.raises(InputError, match="twice, as 0 and 360"):
        datasets.analyse(SPLIT.assign_coords(lon=[0, 30, 60, 330, 360]), TABLE, radius=RADIUS)
