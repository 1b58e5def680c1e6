"""The claims of `weight_interpolation`."""

import numpy as np
import pytest
import xarray as xr
from claims.made_up import by_case, errors, exactly, measure, series, store

from letkf_core import InputError
from letkf_core.models.qg.spectra import global_wavenumbers

PV = [f"pv@{level}" for level in range(1, 6)]
AXES = {"y": np.arange(33), "x": np.arange(64)}
WAVENUMBERS = global_wavenumbers((33, 64))


def strides(*values):
    every = {"diagnostics": {"spectra": {"every": 1}}}
    return [{"method": {"stride": stride}, **every} for stride in values]


def experiment(*rmse):
    values = by_case([[error] * len(PV) for error in rmse], field=PV)
    return store(strides(*range(1, len(rmse) + 1)), analysis_rmse=errors(values))


def test_worst_ratio_looks_at_every_case_of_every_experiment():
    stores = {"a": experiment(2), "b": experiment(1, 3, 2), "rival": experiment(4)}
    worst = measure("weight_interpolation.claims.worst_ratio", stores, of=["a", "b"], over="rival")
    assert worst == exactly(0.75)


def test_lead_lost_is_linear_in_the_errors():
    stores = {"coarse": experiment(9, 3), "full": experiment(2), "rival": experiment(6)}
    choice = {"of": {"coarse": {"method.stride": 2}}, "full": "full", "rival": "rival"}
    assert measure("weight_interpolation.claims.lead_lost", stores, **choice) == exactly(0.25)


def test_increment_correlation_is_that_of_the_least_alike_on_the_cycles_that_all_have():
    x = np.arange(8)

    def shifted(every, *phases):
        waves = [[[np.cos(2 * np.pi * x / 8 + phase)] * 2] for phase in phases]
        increment = series(by_case(waves, snapshot_field=["pv@3"], y=[0, 1], x=x), "snapshot")
        increment = increment.isel(snapshot=slice(None, None, every))
        background = xr.zeros_like(increment) + increment["x"] ** 2
        means = {"analysis_mean": background + increment, "background_mean": background}
        return store(strides(*phases), **means)

    stores = {"letkf": shifted(1, 0), "weights": shifted(3, 0.2, np.pi / 3, 0.5)}
    assert measure("weight_interpolation.claims.increment_correlation", stores) == exactly(0.5)


def spectra(**power):
    """For each case, the power in every band of the long, the medium and the short waves."""
    waves = np.digitize(WAVENUMBERS, [15, 50], right=True)
    variables = {}
    for name, values in power.items():
        bands = np.where(WAVENUMBERS > 0, np.array(values, float)[:, waves], 1e6)
        bands = by_case(bands, wavenumber=WAVENUMBERS)
        if name != "weights":
            bands = bands.expand_dims(spectrum_field=["theta@0"], axis=1)
        variables[f"{name}_power"] = series(bands, "spectrum_cycle")
    return store(strides(*range(1, len(values) + 1)), **variables).assign(AXES)


def test_error_growth_takes_the_chosen_waves_alone():
    stores = {"letkf": spectra(analysis_error=[[1, 2, 30]], background_error=[[4, 5, 3]])}
    for waves, ratio in {"long": 0.25, "medium": 0.4, "short": 10}.items():
        growth = measure("weight_interpolation.claims.error_growth", stores, waves=waves)
        assert growth == exactly(ratio)
    with pytest.raises(InputError, match="waves"):
        measure("weight_interpolation.claims.error_growth", stores, waves="tiny")


@pytest.mark.parametrize("spectrum", ["weights", "increment"])
def test_power_ratio_is_the_least_among_the_waves(spectrum):
    stores = {
        "letkf": spectra(**{spectrum: [[2, 2, 4]]}),
        "coarse": spectra(**{spectrum: [[1, 1, 1], [6, 3, 8]]}),
    }
    choice = {"of": {"coarse": {"method.stride": 2}}, "spectrum": spectrum}
    for waves, least in ((["long"], 3), (["long", "short"], 2), (["medium", "short"], 1.5)):
        ratio = measure("weight_interpolation.claims.power_ratio", stores, **choice, waves=waves)
        assert ratio == exactly(least)


def void(**by_stride):
    error = np.multiply.outer(list(by_stride.values()), np.ones((5, 2, 2)))
    error = errors(by_case(error, snapshot_field=PV, y=[15, 16], x=[30, 31]), "snapshot")
    cases = strides(*(int(name[1:]) for name in by_stride))
    return store(cases, analysis_mean=error, truth=0 * error)


def test_void_ratio_compares_the_full_analyses():
    stores = {"void": void(s3=1, s1=6), "letkf": void(s1=2)}
    assert measure("weight_interpolation.claims.void_ratio", stores) == exactly(3)


def test_void_gain_picks_among_the_coarse_grids():
    stores = {"void": void(s3=9, s1=10, s7=6)}
    for pick, share in {"least": 0.1, "greatest": 0.4}.items():
        assert measure("weight_interpolation.claims.void_gain", stores, pick=pick) == exactly(share)
