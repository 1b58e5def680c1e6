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


def test_a_large_sweep_is_numbered_and_its_figures_stay_small(monkeypatch):
    pytest.importorskip("matplotlib")
    import default_figures

    monkeypatch.setattr(default_figures, "MAX_NAMED", 2)
    monkeypatch.setattr(default_figures, "settings_of", lambda _: {"sweep": {"k": range(12)}})
    scores = np.arange(1.0, 13).reshape(-1, 1, 1, 1) * np.ones((1, 2, 1))
    store = xr.Dataset(
        dict.fromkeys(default_figures.SCORES, (("case", "run", "cycle", "field"), scores))
        | {"diverged_at": (("case", "run"), np.full((12, 1), np.nan))},
        {
            "cycle": [1, 2],
            "hours": (("case", "cycle"), np.tile([6.0, 12.0], (12, 1))),
            "burn_in": ("case", [1] * 12),
            "field_variable": ("field", ["u"]),
            "field_units": ("field", ["1"]),
        },
    )
    for draw, column in ((default_figures.error, "rmse"), (default_figures.spread, "value")):
        figure, table = draw({"run": store})
        figure.draw_without_rendering()
        assert max(figure.get_size_inches()) == 5
        assert figure.axes[-1].get_ylabel().startswith(default_figures.NUMBERED)
        assert table.groupby("experiment", sort=False)[column].mean().tolist() == [*range(1, 13)]
