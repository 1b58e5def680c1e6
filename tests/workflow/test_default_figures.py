import numpy as np
import pytest
import xarray as xr


def test_default_figures_with_levels_sweeps_and_divergence(monkeypatch):
    pytest.importorskip("matplotlib")
    import default_figures

    monkeypatch.setattr(default_figures, "settings_of", lambda _: {"sweep": {"a.k": [5, 9]}})
    scores = np.ones((2, 1, 1000, 3)) * [1, 7, 2]
    scores[0, :, 600:] = np.nan
    store = xr.Dataset(
        dict.fromkeys(default_figures.SCORES, (("case", "run", "cycle", "field"), scores))
        | {"diverged_at": (("case", "run"), [[601], [np.nan]])},
        {
            "cycle": np.arange(1, 1001),
            "hours": (("case", "cycle"), np.tile(np.arange(1, 1001) * 24.0, (2, 1))),
            "burn_in": ("case", [10, 10]),
            "field_variable": ("field", ["u", "u", "$^"]),
            "field_units": ("field", ["m/s", "m/s", "1"]),
        },
    )
    figure, series = default_figures.error({"run": store})
    figure.draw_without_rendering()
    assert series.groupby("experiment")["days"].max().to_dict() == {
        "run, k=5": 599,
        "run, k=9": 1000,
    }
    assert series.groupby("variable")["rmse"].unique().map(list).to_dict() == {
        "u (m/s)": [5],
        "$^": [2],
    }
    figure, means = default_figures.spread({"run": store})
    figure.draw_without_rendering()
    assert means["value"].isna().equals(means["diverged"] == 1)
    assert set(means["value"].dropna()) == {5, 2}
