import numpy as np
import pytest
import xarray as xr
from claims.made_up import BURN_IN, CYCLES, RING, by_case, errors, exactly, measure, series, store

GROUPS = xr.DataArray([0.25, 0.75], {"group": ["west", "east"]})


def impacts(**forms):
    """Each form maps points to their mean impact, which is -1 at all others."""
    maps = {
        f"{form}_impact_map": series(by_case([[at.get(x, -1) for x in RING]], x=RING)) * GROUPS
        for form, at in forms.items()
    }
    return store(**maps)


def test_explained_is_the_worst_share_of_the_variance_and_a_bias_counts_against_it():
    def estimated(bias):
        change = series(by_case([-4]))  # -2 and -6 in turn, so its variance is 4.
        return store(error_change=change, adjoint_impact_series=(change + bias) * GROUPS)

    stores = {"good": estimated(0.2), "poor": estimated(1.5), "exact": estimated(0)}
    share = measure("observation_impact.measures.explained", stores, form="adjoint")
    assert share == exactly(1 - 1.5**2 / 4)


@pytest.mark.parametrize(
    ("adjoint", "margin"),
    [
        ({11: 3}, 3 / (36 / 40)),  # Above zero, as all others help.
        ({11: 3, 12: 2}, 1 / (33 / 40)),  # Above the next most harmful point.
        ({11: -0.5}, -0.5 / (39.5 / 40)),  # The least helpful point is not yet harmful.
    ],
)
def test_harm_is_the_weaker_forms_margin_in_units_of_the_mean_impact(adjoint, margin):
    stores = {"noisy": impacts(ensemble={11: 9}, adjoint=adjoint)}
    options = {"point": 11, "forms": ["ensemble", "adjoint"]}
    assert measure("observation_impact.measures.harm", stores, **options) == exactly(margin)


@pytest.mark.parametrize(("point", "left", "right"), [(11, 10, 12), (1, 40, 2), (40, 39, 1)])
def test_the_neighbours_help_is_set_against_the_most_helpful_other_point(point, left, right):
    stores = {"noisy": impacts(ensemble={left: -3, right: -7, 20: -2})}
    options = {"point": point, "forms": ["ensemble"]}
    margin = measure("observation_impact.measures.help_of_neighbours", stores, **options)
    assert margin == exactly((5 - 2) / (49 / 40))


def test_signal_ratio_is_that_of_the_lesser_case():
    stores = {
        "noisy": impacts(ensemble={11: 8}, adjoint={11: 2}),
        "biased": impacts(ensemble={11: 3}, adjoint={11: 2}),
    }
    assert measure("observation_impact.measures.signal_ratio", stores, point=11) == exactly(1.5)


def test_denial_ratio_scores_one_lead_of_the_forecasts_after_the_denial_began():
    after = CYCLES[BURN_IN + 19]

    def forecasts(rmse):
        values = errors(by_case([np.c_[rmse]], lead=[0, 1, 2], field=["X@0"]))
        data = store(forecast_rmse=values.where(values["cycle"] > after, 5.0))
        return data.assign_coords(lead_hours=("lead", [0.0, 24.0, 48.0]))

    stores = {
        "noisy_forecasts": forecasts([1, 4, 9]),
        "noisy_denied_forecasts": forecasts([1, 3, 9]),
        "noisy_denied": store([{"targeting": {"denial": {"after": int(after)}}}]),
    }
    ratio = measure("observation_impact.measures.denial_ratio", stores, case="noisy", hours=24)
    assert ratio == exactly(0.75)


def test_impacts_that_were_never_recorded_give_no_number():
    lost = store([{"observations": {"all": {}}}]).assign_coords(x=RING)
    lost["diverged_at"][:] = 2
    margin = measure("observation_impact.measures.harm", {"a": lost}, point=11, forms=["adjoint"])
    assert margin == exactly(np.nan)


def test_gain_of_neighbours_is_that_of_the_lesser_neighbour_and_form():
    stores = {
        "biased": impacts(ensemble={10: -6, 11: 5, 12: -4}, adjoint={10: -3, 11: 5, 12: -4}),
        "normal": impacts(ensemble={10: -2}, adjoint={10: -2}),
    }
    options = {"point": 11, "forms": ["ensemble", "adjoint"]}
    gain = measure("observation_impact.measures.gain_of_neighbours", stores, **options)
    assert gain == exactly(1.5)


def test_gap_elsewhere_leaves_out_the_faulty_point():
    stores = {"noisy": impacts(ensemble={11: 9, 20: -4, 30: 3}, adjoint={11: 2})}
    gap = measure("observation_impact.measures.gap_elsewhere", stores, point=11)
    assert gap == exactly(5 / 39**0.5)
