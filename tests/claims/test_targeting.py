import numpy as np
import pytest
from claims.made_up import RING, by_case, diverged, errors, exactly, measure, series, store

OCEAN = RING <= 20


def test_error_ratio_is_the_worst_of_some_over_the_best_of_others():
    rmse = {"none": 8, "spread": 1, "random": 4, "combined": 2}
    stores = {
        name: store(analysis_rmse=errors(by_case([[value]], field=["X@0"])))
        for name, value in rmse.items()
    }

    def ratio(**changed):
        options = {"worst_of": ["spread", "combined"], "best_of": ["random", "none"]}
        return measure("targeting.measures.error_ratio", stores | changed, **options).measured

    assert ratio() == pytest.approx(0.5)
    assert ratio(spread=diverged(stores["spread"])) == np.inf
    # A rival is judged by the runs that it kept, and drops out if it kept none.
    assert ratio(random=diverged(stores["random"])) == pytest.approx(0.5)
    assert ratio(random=diverged(stores["random"], runs=[0, 1])) == pytest.approx(0.25)


def test_with_a_lost_error_every_run_counts_and_none_is_infinite():
    steady = store(analysis_rmse=0 * series(by_case([[1]], field=["X@0"])) + 1)
    # One of two runs ends after half of the scored cycles, and the last of them is far off.
    lost = diverged(steady, at=36)
    lost["analysis_rmse"].loc[{"run": 0, "cycle": 35}] = 1e9
    options = {"worst_of": ["lost"], "best_of": ["steady"], "lost_error": 3}
    ratio = measure("targeting.measures.error_ratio", {"lost": lost, "steady": steady}, **options)
    assert ratio.measured == pytest.approx((0.75 * 1 + 0.25 * 9) ** 0.5)


@pytest.mark.parametrize(("group", "expected"), [("land", 0.2), ("targeted", 0.85)])
def test_sensitivity_is_per_observation_of_the_group(group, expected):
    groups = {"group": ["land", "targeted"]}
    content = series(by_case([[4, 0.85]], **groups))
    count = 0 * content + by_case([[20, 1]], **groups)
    stores = {"spread": store(information_content_series=content, observation_count_series=count)}
    assert measure("targeting.measures.sensitivity", stores, group=group) == exactly(expected)


def forecasts(*ocean_rmse):
    squares = [np.where(OCEAN, rmse**2 * np.where(RING % 2, 0.5, 1.5), 9) for rmse in ocean_rmse]
    leads = np.arange(len(squares))
    data = store(forecast_squared_error=by_case([squares], lead=leads, x=RING))
    return data.assign_coords(lead_hours=("lead", 12.0 * leads))


@pytest.mark.parametrize(
    ("rmse", "days"),
    [
        ((0.2, 0.4, 0.8, 1.6), 0.625),
        ((0.2, 0.8, 0.3, 0.9), 0.25),  # The first crossing counts.
        ((0.4, 0.2, 0.8, 0.9), 0.75),  # The error may fall before it grows.
        ((0.6, 0.7, 0.8, 0.9), 0),
        ((0.1, 0.2, 0.3, 0.4), np.inf),
    ],
)
def test_days_to_reach_interpolates_the_error_over_the_ocean(rmse, days):
    stores = {"forecasts": forecasts(*rmse)}
    assert measure("targeting.measures.days_to_reach", stores, level=0.5) == exactly(days)


def test_without_a_forecast_there_is_no_number_of_days():
    stores = {"forecasts": diverged(forecasts(0.2, 0.4, 0.8), runs=[0, 1])}
    assert measure("targeting.measures.days_to_reach", stores, level=0.5) == exactly(np.nan)


def test_inflation_contrast_is_land_minus_ocean():
    factor = np.where(OCEAN, 1.0, 1.2)
    factor[[19, 20]] += [0.2, 0.6]  # The two coasts, which add 0.01 and 0.03 to their means.
    stores = {"spread": store(inflation=by_case([factor], x=RING))}
    assert measure("targeting.measures.inflation_contrast", stores) == exactly(0.22)
