"""The claims of `lekf_vs_3dvar` and `weight_interpolation`."""

import numpy as np
import pytest
import xarray as xr
from claims.made_up import (
    BURN_IN,
    CYCLES,
    by_case,
    diverged,
    errors,
    exactly,
    measure,
    series,
    store,
)

from letkf_core import InputError
from letkf_core.models.qg.spectra import global_wavenumbers

PV = [f"pv@{level}" for level in range(1, 6)]
AXES = {"y": np.arange(33), "x": np.arange(64)}
PATCHES = [{"diagnostics": {"patches": {"every": 1}}}]


def experiment(rmse, cases=({},)):
    """`rmse` is that of each case at mid-level. The four other levels have an error of 1."""
    values = [[1, 1, middle, 1, 1, 50] for middle in rmse]
    return store(cases, analysis_rmse=errors(by_case(values, field=[*PV, "psi@3"])))


def test_ratio_takes_the_chosen_case_over_the_best_of_the_others():
    sizes = experiment([5, 4], [{"members": 10}, {"members": 20}])
    stores = {"sizes": sizes, "rivals": experiment([16, 8, 10], [{}] * 3)}
    choice = {"of": {"sizes": {"members": 20}}, "over": "rivals"}
    assert measure("channel.claims.ratio", stores, **choice, fields=["pv@3"]) == exactly(0.5)
    assert measure("channel.claims.ratio", stores, **choice) == exactly(np.sqrt(20 / 68))

    stores["rivals"] = diverged(stores["rivals"], case=1, runs=[0, 1])
    assert measure("channel.claims.ratio", stores, **choice, fields=["pv@3"]) == exactly(0.4)
    stores["sizes"] = diverged(sizes, case=1)
    assert measure("channel.claims.ratio", stores, **choice).measured == np.inf


def test_ratio_compares_only_the_cycles_that_both_have():
    long = experiment([2])
    long["analysis_rmse"] = long["analysis_rmse"].where(long["cycle"] <= 44, 7.0)
    stores = {"short": experiment([1]).sel(cycle=slice(44)), "long": long}
    ratio = measure("channel.claims.ratio", stores, of="short", over="long", fields=["pv@3"])
    assert ratio == exactly(0.5)


def test_a_case_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="a has no case with"):
        measure("channel.claims.ratio", {"a": experiment([1])}, of={"a": {"members": 3}}, over="a")


def test_gain_kept_is_the_ratio_at_the_last_lead_over_that_at_the_first():
    def forecasts(rmse):
        values = by_case([np.c_[[9, 9, 9], rmse]], lead=[0, 1, 2], field=["pv@1", "pv@3"])
        data = store(forecast_rmse=errors(values)).assign_coords(lead_hours=("lead", [0, 36, 72]))
        return data.sel(cycle=CYCLES[BURN_IN:])  # No forecast starts within the burn-in.

    stores = {"lekf_forecast": forecasts([1, 5, 6]), "var3d_forecast": forecasts([2, 3, 8])}
    assert measure("lekf_vs_3dvar.claims.gain_kept", stores) == exactly(0.75 / 0.5)


def test_best_patch_is_one_size_over_the_best_other_size():
    def widths(*values):
        return [{"method": {"localization": {"half_width": value}}} for value in values]

    stores = {
        "lekf": experiment([4], widths(3)),
        "patch_sizes": experiment([8, 3, 5], widths(2, 4, 5)),
    }
    assert measure("lekf_vs_3dvar.claims.best_patch", stores, half_width=4) == exactly(3 / 4)
    with pytest.raises(InputError, match="half-width 9"):
        measure("lekf_vs_3dvar.claims.best_patch", stores, half_width=9)


@pytest.fixture
def patches():
    """Neighbouring levels correlate by 0.4 on average, and by ±0.1 two levels apart."""
    matrix = np.diag([0.7, 0.5, 0.6, -0.2], 1) + np.diag([0.1, -0.1, -0.1], 2)
    levels = {"level": np.arange(1.0, 6), "other_level": np.arange(1.0, 6)}
    correlation = by_case([matrix + matrix.T + np.eye(5)], **levels)
    return store(
        PATCHES,
        explained=series(by_case([0.6]), "patch_cycle"),
        level_correlation=series(correlation, "patch_cycle"),
    )


def test_explained_is_the_mean_share_after_the_burn_in(patches):
    assert measure("lekf_vs_3dvar.claims.explained", {"lekf": patches}) == exactly(0.6)


def test_neighbour_correlation_keeps_the_signs(patches):
    assert measure("lekf_vs_3dvar.claims.neighbour_correlation", {"lekf": patches}) == exactly(0.4)


def test_correlation_fall_compares_sizes(patches):
    assert measure("lekf_vs_3dvar.claims.correlation_fall", {"lekf": patches}) == exactly(0.1 / 0.5)


def test_a_run_that_diverged_has_no_share_and_no_correlation(patches):
    """An infinite one would pass a criterion with only a lower bound."""
    stores = {"lekf": diverged(patches, runs=[0, 1])}
    assert measure("lekf_vs_3dvar.claims.explained", stores) == exactly(np.nan)
    assert measure("lekf_vs_3dvar.claims.neighbour_correlation", stores) == exactly(np.nan)
    assert measure("lekf_vs_3dvar.claims.correlation_fall", stores) == exactly(np.nan)


def test_wavenumber_ratio_weighs_by_power_and_leaves_out_the_mean():
    k = global_wavenumbers((33, 64))
    weights, increment = np.zeros((2, len(k)))
    weights[[0, 1, 3]], increment[[0, 8]] = [50, 3, 1], [7, 2]
    increments = by_case([[weights, increment]], spectrum_field=["pv@3", "theta@0"], wavenumber=k)
    data = store(
        [{"diagnostics": {"spectra": {"every": 1}}}],
        weights_power=series(by_case([weights], wavenumber=k), "spectrum_cycle"),
        increment_power=series(increments, "spectrum_cycle"),
    )
    ratio = measure("weight_interpolation.claims.wavenumber_ratio", {"letkf": data.assign(AXES)})
    assert ratio == exactly((3 * k[1] + k[3]) / 4 / k[8])


def test_void_reduction_scores_the_region_of_the_paper_with_its_edges():
    strides, axes = (3, 1, 7), {"y": np.arange(11, 24), "x": np.arange(22, 43)}
    error = by_case(np.full((3, 5, 13, 21), 40.0), snapshot_field=PV, **axes)
    error.loc[{"y": slice(12, 22), "x": slice(23, 41)}] = by_case([0, 2, 1])
    error.loc[{"case": 0, "y": [12, 22], "x": [23, 41]}] = 3.0
    data = store(
        [{"method": {"stride": stride}} for stride in strides],
        analysis_mean=5 + errors(error, "snapshot"),
        truth=5 + xr.zeros_like(errors(error, "snapshot")),
    )

    def reduction(stride):
        return measure("weight_interpolation.claims.void_reduction", {"void": data}, stride=stride)

    assert reduction(7) == exactly(0.5)
    assert reduction(3) == exactly(1 - np.sqrt(4 * 9 / (11 * 19)) / 2)
