"""The claims of `dwl`, `humidity` and `information_content`."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from claims.made_up import by_case, diverged, errors, exactly, measure, series, store


def winds(*rmse):
    values = by_case([[7, value] for value in rmse], field=["u@200", "u@510"])
    return store([{}] * len(rmse), analysis_rmse=errors(values))


def lidar(control="control", prefix="letkf", coverage=10, **strategies):
    """The error is 5 with rawinsondes alone, and 1 with full coverage."""
    sweep = winds(*strategies.values())
    sweep = sweep.assign_coords({"targeting.sites.strategy": ("case", list(strategies))})
    return {control: winds(5), f"{prefix}_{coverage}": sweep, f"{prefix}_full": winds(1)}


def test_gain_is_the_percentage_of_the_full_benefit():
    stores = lidar(spread=2, ideal=1.5, random=3, uniform=4, climatological=4.5)
    assert measure("dwl.errors.gain", stores, method="LETKF", coverage=10) == exactly(75)
    stores["control"] = diverged(stores["control"], runs=[0, 1])
    assert measure("dwl.errors.gain", stores, method="LETKF", coverage=10) == exactly(np.nan)


def test_the_sites_that_3dvar_replays_count_as_spread():
    rest = {"climatological": 4.5, "uniform": 2, "random": 3, "ideal": 1.5}
    stores = lidar("var3d_control", "var3d", 2, replay=4, **rest)
    assert measure("dwl.errors.gain", stores, method="3D-Var", coverage=2) == exactly(25)


def test_rank_correlation_is_spearmans_with_the_published_order():
    def correlation(stores, method, coverage):
        return measure("dwl.errors.rank_correlation", stores, method=method, coverage=coverage)

    falling = {"climatological": 9, "uniform": 4, "random": 3, "spread": 2, "ideal": 0.5}
    assert correlation(lidar(**falling), "LETKF", 10) == exactly(1)
    # The published ranks are 4, 5, 2, 3, 1, so four of ours are off by one.
    stores = lidar("var3d_control", "var3d", 2, **falling)
    assert correlation(stores, "3D-Var", 2) == exactly(1 - 6 * 4 / (5 * 24))


@pytest.mark.parametrize("best", ["climatological", "uniform", "random"])
def test_the_ideal_strategy_is_no_rival_of_the_spread(best):
    rivals = {"climatological": 4, "uniform": 4, "random": 4} | {best: 2.5}
    stores = lidar(spread=2, ideal=1.2, **rivals)
    ratio = measure("dwl.errors.spread_over_best_rival", stores, method="LETKF", coverage=10)
    assert ratio == exactly(0.8)


def test_gain_over_uniform_starts_from_uniform_sampling():
    stores = lidar(spread=1.5, ideal=1.2, random=4, uniform=3, climatological=4.5)
    gain = measure("dwl.errors.gain_over_uniform", stores, method="LETKF", coverage=10)
    assert gain == exactly(75)


def test_the_methods_are_compared_by_their_feasible_strategies():
    stores = lidar(spread=2, ideal=1.1, random=2.5, uniform=3, climatological=2.2)
    rest = {"ideal": 1.2, "random": 1.5, "uniform": 2, "climatological": 4.5}
    stores |= lidar("var3d_control", "var3d", replay=4, **rest)
    assert measure("dwl.errors.sensitivity_to_strategy", stores, coverage=10) == exactly(3 / 1.5)
    assert measure("dwl.errors.lead_of_letkf", stores, coverage=10) == exactly(75 - 25)


def test_coupling_is_judged_form_by_form():
    def moist(u, q):
        return store(analysis_rmse=errors(by_case([[u, q]], field=["u@685", "q@685"])))

    stores = {"a_alone": moist(2, 4), "b_alone": moist(5, 1), "c_alone": moist(1, 1)}
    stores |= {"a_coupled": moist(1, 3), "b_coupled": moist(4, 2), "c_coupled": moist(0.625, 1)}

    def worst():
        forms = {"u@685": ["a", "b"], "q@685": ["a"]}
        return measure("humidity.claims.worst_coupling", stores, forms=forms)

    options = {"field": "u@685", "form": "a", "others": ["b", "c"]}
    assert measure("humidity.claims.coupling_over_others", stores, **options) == exactly(
        0.5 / 0.625
    )
    assert worst() == exactly(0.8)
    stores["b_alone"] = diverged(stores["b_alone"])
    assert np.isnan(worst().measured)


def test_error_ratio_is_the_first_experiment_over_the_best_other():
    def moist(analysis, background):
        analysis, background = (
            errors(by_case([[1, value]], field=["u@685", "q@685"]))
            for value in (analysis, background)
        )
        return store(analysis_rmse=analysis, background_rmse=background)

    def ratio(**options):
        return measure("humidity.claims.error_ratio", stores, field="q@685", **options)

    stores = {"z": moist(1e-3, 6e-3), "b": moist(4e-3, 2e-3), "a": moist(2e-3, 3e-3)}
    assert ratio() == exactly(0.5)
    assert ratio(stage="background") == exactly(3)
    stores["z"] = diverged(stores["z"])
    assert ratio().measured == np.inf


FIELDS = {"field": ["u@950", "u@510", "T@510"]}
LAT = {"lat": [0.0, 60.0, 80.0]}


def globe(rmse, **variables):
    """`rmse` is that of u, by level and latitude."""
    squares = by_case([[*np.square(rmse), [3, 1, 2]]], **FIELDS, **LAT)
    return store(zonal_squared_error=series(squares), **variables).assign_coords(
        field_variable=("field", ["u", "u", "T"]),
        field_level=("field", [950.0, 510.0, 510.0]),
        field_units=("field", ["m/s", "m/s", "K"]),
    )


@pytest.mark.parametrize(
    ("dimension", "labels", "content_name", "count_name"),
    [
        ("group", ["rawinsondes", "dense"], "information_content", "observation_count"),
        ("candidate", ["T", "u"], "candidate_information_content", "candidate_count"),
    ],
)
def test_the_pattern_correlation_weighs_by_area_where_there_are_sites(
    dimension, labels, content_name, count_name
):
    content = np.zeros((1, 2, 3, 3, 2))
    content[0, 0] = np.arange(18).reshape(3, 3, 2)
    content[0, 1, :2, :2] = [[[1, 0], [0, 2]], [[1, 2], [2, 2]]]  # Around the circles: 1, 2, 3, 4.
    content = by_case(content, **{dimension: labels}, **FIELDS, **LAT, lon=[0.0, 180.0])
    recorded = {content_name: content, count_name: 1.0 * (content > 0)}
    more = np.array([[1.0, 5, 1], [2, 1, 1]])
    stores = {
        "fewer": globe(more + np.array([[1, 3, 50], [2, 7, 0]])),
        "more": globe(more, **recorded),
    }

    def correlation():
        options = {"variable": "u", "content_from": "more"}
        return measure("information_content.patterns.correlation", stores, **options)

    # A point on the equator has twice the area of one at 60°, so it is listed twice.
    assert correlation() == exactly(np.corrcoef([1, 1, 2, 3, 3, 4], [1, 1, 3, 2, 2, 7])[0, 1])
    stores["fewer"] = diverged(stores["fewer"])
    assert correlation() == exactly(np.nan)


def sections(content, impact):
    """Stores in which denying q harms u by `impact`, on two levels and four latitudes."""
    axes = {"field": ["u@950", "u@340", "q@950", "q@340"], "lat": [-50.0, -10.0, 10.0, 50.0]}
    on_sites = np.concatenate([np.zeros((2, 4)), content])[None, None, ..., None]
    on_sites = by_case(on_sites, group=["dense"], **axes, lon=[0.0])

    def run(rmse):
        squares = series(by_case([np.concatenate([np.square(rmse), np.ones((2, 4))])], **axes))
        recorded = {"information_content": on_sites, "observation_count": 1 + 0 * on_sites}
        return store(zonal_squared_error=squares, **recorded).assign_coords(
            field_variable=("field", list("uuqq")),
            field_level=("field", [950.0, 340.0] * 2),
            field_units=("field", ["1"] * 4),
        )

    return {"fewer": run(1 + np.array(impact)), "more": run(np.ones((2, 4)))}


def test_skill_is_what_the_content_adds_to_latitude_alone():
    def skill(content, impact, **options):
        options |= {"variable": "q", "content_from": "more", "scored": "u"}
        return measure("information_content.patterns.skill", sections(content, impact), **options)

    by_level = [[1, 1, 1, 1], [3, 3, 3, 3]]
    assert skill(by_level, by_level) == exactly(1 - 0.5)
    for by_latitude in ([[11, 7, 5, 1]] * 2, [[1, 4, 4, 1]] * 2):
        assert skill(by_latitude, by_latitude) == exactly(0)
        assert skill(by_level, by_latitude) == exactly(-1)
    high_aloft = [[1, 1, 1, 1], [3, 30, 30, 3]]
    assert skill(high_aloft, by_level).measured < 0.3
    assert skill(high_aloft, by_level, upper_tropics=False).measured > 0.4


def test_the_variables_content_is_compared_in_each_region_on_the_humid_levels():
    by_region = np.array([[1, 2, 4, 6, 50], [4, 1, 1, 5, 50], [3, 2, 2, 1, 50]])
    axes = {"field": ["u@950", "v@950", "T@950", "q@950", "u@200"], "lat": [-45.0, 0.0, 45.0]}
    content = by_case([by_region.T[..., None] * np.ones(30)], **axes, lon=np.arange(30) * 12.0)
    only = store(information_content=content).assign_coords(
        field_variable=("field", list("uvTqu")),
        field_level=("field", [950.0] * 4 + [200.0]),
        field_units=("field", ["1"] * 5),
    )

    def lead(data):
        regions = ["30–60°S", "30°S–30°N"]
        return measure("information_content.patterns.lead_of_humidity", {"": data}, regions=regions)

    assert lead(only) == exactly(5 / 4)
    assert lead(diverged(only)) == exactly(np.nan)
    ratio = measure("information_content.patterns.most_over_least", {"": only}, region="30–60°N")
    assert ratio == exactly(3)


def test_the_agreement_of_an_impact_is_given_with_its_size_and_its_repeatability():
    by_level = [[1, 1, 1, 1], [3, 3, 3, 3]]
    options = {"fewer": "fewer", "more": "more", "variable": "q", "content_from": "more"}
    comparisons = {"winds": {**options, "scored": "u"}}

    def agreement(stores):
        return measure("information_content.causes.agreement", stores, comparisons=comparisons)

    stores = sections(by_level, by_level)
    table = agreement(stores)
    per_area = "correlation_with_content_per_area"
    assert table.drop(columns=per_area).iloc[0, 1:].tolist() == pytest.approx([3, 1, 0, 1])
    # If the content follows each circle's length, only that per area has the harm's pattern.
    shortened = sections(np.cos(np.radians([-50, -10, 10, 50])) * by_level, by_level)
    row = agreement(shortened).iloc[0]
    assert row["correlation_with_content"] < 0.95 and row[per_area] == pytest.approx(1)
    # In the second half, the harm lies on the other level.
    turned = sections(by_level, by_level[::-1])["fewer"]["zonal_squared_error"]
    squares = stores["fewer"]["zonal_squared_error"]
    stores["fewer"]["zonal_squared_error"] = squares.where(squares["cycle"] <= 34, turned)
    assert agreement(stores)["correlation_between_halves"].item() == pytest.approx(-1)


def test_the_content_is_resampled_with_its_run():
    by_level = np.array([[1.0, 1, 1, 1], [3, 3, 3, 3]])
    stores, other = sections(by_level, by_level), np.array([[1.0, 4, 1, 1], [3, 3, 1, 3]])
    first = stores["more"]["information_content"]
    second = sections(other, by_level)["more"]["information_content"]
    stores["more"]["information_content"] = first.where(first["run"] == 0, second)
    options = {"variable": "q", "content_from": "more", "scored": "u"}
    found = measure("information_content.patterns.skill", stores, **options)
    area = np.tile(np.cos(np.radians([-50, -10, 10, 50])), 2)
    covariance = np.cov((by_level + other).ravel(), by_level.ravel(), aweights=area)
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert found.measured == pytest.approx(correlation - 0.5)
    assert found.low < found.measured - 0.05 < found.high - 0.1


def test_the_sounders_errors_are_those_of_all_truths():
    def on_fields(dim, variables):
        return {
            "field_variable": (dim, variables),
            "field_level": (dim, [950.0, 950.0]),
            "field_units": (dim, ["1", "1"]),
        }

    q = np.array([0.01, 0.02])[:, None, None] * np.ones((2, 3, 2))
    nature = xr.Dataset(
        {"truth": (("run", "step", "field", "lat", "lon"), q[..., None, None])},
        {"field": ["q@950", "T@950"], "lat": [0.0], "lon": [0.0], **on_fields("field", ["q", "T"])},
    )
    measured = np.log(q + np.array([0.001, 0.007])[:, None, None])
    place = {name: ("observation", [0.0, 0.0]) for name in ("lat", "lon")}
    observations = xr.Dataset(
        {"value": (("run", "step", "observation"), measured)},
        {**place, **on_fields("observation", ["q", "T"])},
    )
    figure, table = measure("humidity.figures.sounder_errors", {"o": observations, "n": nature})
    plt.close(figure)
    assert table["error"].tolist() == pytest.approx([5])  # The root mean square of 1 and 7.
