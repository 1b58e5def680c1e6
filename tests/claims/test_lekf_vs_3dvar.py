"""The claims of `lekf_vs_3dvar` on peaks, spectra, growth and the explained share."""

import numpy as np
import pytest
import xarray as xr
from claims.made_up import BURN_IN, CYCLES, by_case, exactly, measure, series, store

from letkf_core import InputError
from letkf_core.models.qg.spectra import global_wavenumbers

AXES = {"y": np.arange(33), "x": np.arange(64)}


def experiment(rmse):
    values = np.where(CYCLES > BURN_IN, rmse, 99.0)[:, None]
    return store(analysis_rmse=by_case([values], cycle=CYCLES, field=["pv@3"]))


def test_swings_are_relative_to_each_methods_own_mean():
    sign = (-1) ** CYCLES
    stores = {"lekf": experiment(2 + 0.2 * sign), "var3d": experiment(10 + 4 * sign)}
    assert measure("lekf_vs_3dvar.claims.swings", stores) == exactly(0.1 / 0.4)


def test_growth_is_free_of_the_weather_that_both_cases_share():
    late = CYCLES > BURN_IN + 30
    weather = np.where(late, 5.0, 1.0)
    stores = {"a": experiment(weather * np.where(late, 3, 2)), "b": experiment(weather)}
    assert measure("lekf_vs_3dvar.claims.growth", stores, of="a", over="b") == exactly(1.5)


@pytest.mark.parametrize(("field", "worst"), [(0, 3), (1, 5**0.5), (2, 5**0.5), (3, 3)])
def test_one_bad_band_of_any_spectrum_decides(field, worst):
    """Neither the mean nor the corner of the spectral plane counts, and u and v add up."""
    k = global_wavenumbers((33, 64))

    def spectra(power):
        power = by_case([power], spectrum_field=["pv@3", "u@3", "v@3", "psi@3"], wavenumber=k)
        settings = [{"diagnostics": {"spectra": {"every": 1}}}]
        return store(settings, analysis_error_power=series(power, "spectrum_cycle")).assign(AXES)

    power = np.ones((4, len(k)))
    power[:, [0, -1]], power[field, 7] = 1e3, 9
    stores = {"lekf": spectra(power), "var3d": spectra(np.ones_like(power))}
    assert measure("lekf_vs_3dvar.claims.worst_band", stores) == exactly(worst)


def test_the_least_step_of_the_explained_share_follows_the_given_order():
    def shares(by_size):
        settings = [{"members": k, "diagnostics": {"patches": {"every": 1}}} for k in by_size]
        return store(settings, explained=series(by_case(list(by_size.values())), "patch_cycle"))

    stores = {"lekf": shares({30: 0.5}), "sizes": shares({10: 0.6, 20: 0.2, 40: 0.6})}

    def step(*through):
        return measure(
            "lekf_vs_3dvar.claims.explained_step", stores, sweep="sizes", through=through
        )

    assert step(20, 30, 40) == exactly(0.1)
    assert step(40, 30, 20) == exactly(-0.3)
    with pytest.raises(InputError, match="members 25"):
        step(20, 25)


def test_large_errors_of_either_sign_are_set_against_all_points():
    at, axes = [34, 2, 14, 24, 44], {"y": np.arange(2), "x": np.arange(10)}
    error, share = np.ones((2, 10)), np.full((2, 10), 0.4)
    error[0, :2], share[0, :2] = (5, -5), (0.8, 1.0)
    scored = xr.DataArray(np.array(at) > BURN_IN, {"snapshot": at}, ["snapshot"])
    error = by_case([[error]], snapshot_field=["pv@3"], **axes) * xr.ones_like(scored, float)
    share = by_case([share], **axes).where(scored, 0.0).rename(snapshot="explained_cycle")
    data = store(
        [{"diagnostics": {"patches": {"at": at}}}],
        explained_map=share,
        background_mean=error + 7,
        truth=0 * error + 7,
    )
    found = measure("lekf_vs_3dvar.claims.explained_where_large", {"lekf": data})
    assert found == exactly(0.9 - 0.45)
