"""The choice of sites, against brute force with the LETKF itself."""

import itertools

import numpy as np
import pytest

from letkf_core import Box, GaspariCohn, Grid, InputError, Observations, Targeting, analyse
from letkf_core.geometry.distance import distance
from letkf_core.geometry.interpolation import point_stencil

RING = Grid.cartesian({"x": np.arange(12)}, period={"x": 12})
GLOBE = Grid.sphere(lat=np.linspace(-82.5, 82.5, 12), lon=np.arange(0, 360, 15))


def sites_of(targeting, chosen):
    return np.stack([along[chosen] for along in targeting.position.values()], -1)


def test_neighbours_are_passed_over_also_across_the_seam():
    score = [9, 8, 1, 1, 7, 6, 1, 1, 2, 1, 1, 8.5]
    assert Targeting(RING, 3).by_score(score).tolist() == [0, 11, 1]
    assert Targeting(RING, 3, min_grid_steps=2).by_score(score).tolist() == [0, 4, 8]
    assert Targeting(RING, 3, min_distance=5).by_score(score).tolist() == [0, 5]
    assert Targeting(RING, 3, min_distance=5, fill=True).by_score(score).tolist() == [0, 5, 11]


@pytest.mark.parametrize("seed", range(3))
def test_every_strategy_keeps_quotas_and_separation_on_the_sphere(seed):
    rng = np.random.default_rng(seed)
    points = GLOBE.points()
    band = np.select([points[:, 0] > 30, points[:, 0] > -30], ["north", "tropics"], "south")
    quotas = {"north": 3, "tropics": 6}
    rules = Targeting(GLOBE, quotas, region=band, min_distance=2000)
    ensemble = rng.normal(size=(6, 2, *GLOBE.shape))
    for chosen in (
        rules.by_spread(ensemble),
        rules.by_error(ensemble, ensemble[0]),
        rules.at_random(rng),
        rules.uniform(),
        rules.by_analysis_spread(ensemble, 1.0, localization=GaspariCohn(3000), shortlist=4),
    ):
        assert sorted(band[chosen]) == ["north"] * 3 + ["tropics"] * 6
        pairs = itertools.combinations(points[chosen], 2)
        assert min(distance(GLOBE, a, b) for a, b in pairs) >= 2000


def test_a_cap_on_the_observations_limits_what_a_site_measures():
    ensemble = np.random.default_rng(1).normal(size=(8, 2, 12))
    capped, first_only, both = (
        Targeting(RING, 6).by_analysis_spread(ensemble, errors, localization=taper).tolist()
        for errors, taper in [
            ([3, 0.1], GaspariCohn(4, max_observations=1)),
            ([3, np.nan], GaspariCohn(4)),
            ([3, 0.1], GaspariCohn(4)),
        ]
    )
    assert capped == first_only != both


def test_spread_and_error_find_what_was_planted_and_skip_masked_points():
    ensemble = np.random.default_rng(0).normal(size=(30, 12))
    ensemble[:, 3] *= 4
    ensemble[:, 7] += 9
    ensemble[:, 5] *= 100
    ensemble[0, 5] = np.nan
    rules = Targeting(RING)
    assert rules.by_spread(ensemble).tolist() == [3]
    assert rules.by_error(ensemble, np.zeros(12)).tolist() == [7]
    assert rules.by_analysis_spread(ensemble, 1.0, localization=Box(0.5)).tolist() == [3]
    between = Targeting(RING, candidates={"x": [0.5, 2.9, 4.5]})
    assert between.by_spread(ensemble).tolist() == [1]


def test_random_sites_are_even_by_area():
    rules, rng = Targeting(GLOBE), np.random.default_rng(0)
    lat = [rules.position["lat"][rules.at_random(rng)[0]] for _ in range(2000)]
    assert np.mean(np.abs(lat) < 30) == pytest.approx(0.5, abs=0.04)  # By points it is a third.


def test_uniform_sites_are_evenly_spaced():
    assert np.diff(np.sort(Targeting(RING, 4).uniform())).tolist() == [3, 3, 3]
    rules, rng = Targeting(GLOBE, 20), np.random.default_rng(0)

    def widest_hole(chosen):
        return distance(GLOBE, GLOBE.points()[:, None], GLOBE.points(chosen)).min(axis=1).max()

    assert widest_hole(rules.uniform()) < min(widest_hole(rules.at_random(rng)) for _ in range(30))


@pytest.mark.parametrize("shortlist", [None, 3])
@pytest.mark.parametrize("localization", [None, GaspariCohn(6000), Box(2500)])
def test_analysis_spread_makes_the_choices_of_trial_analyses(localization, shortlist):
    rng = np.random.default_rng(1)
    ensemble = rng.normal(size=(7, 4, *GLOBE.shape)) * rng.uniform(0.5, 2, GLOBE.shape)
    errors, norm = np.array([0.5, np.nan, 1.0, 2.0]), np.array([1.0, 2.0, 0.0, 0.5])
    levels, variables = np.array([0.0, 1, 0, 2]), np.array(["a", "a", "b", "b"])
    layers = {"vertical": GaspariCohn(3), "levels": levels, "variables": variables}
    layers |= {"coupling": {"b": ["b"]}, "localization": localization}
    candidates = {"lat": rng.uniform(-50, 50, 10), "lon": rng.uniform(-40, 40, 10)}
    rules = Targeting(GLOBE, 5, candidates=candidates)
    chosen = rules.by_analysis_spread(ensemble, errors, norm=norm, shortlist=shortlist, **layers)

    seen = ~np.isnan(errors)

    def predicted(site):
        stencil = point_stencil(GLOBE, sites_of(rules, [site]))
        return stencil(ensemble.reshape(7, 4, -1))[:, seen, 0]

    def analysed(site):
        at = {axis: along[site] for axis, along in candidates.items()}
        what = {"level": levels[seen], "variable": variables[seen]}
        observations = Observations(np.zeros(3), errors[seen], at, **what)
        return analyse(ensemble, predicted(site), observations, GLOBE, **layers).ensemble

    left, weights = list(range(10)), norm[:, None, None] * GLOBE.area_weights
    assert len(chosen) == 5
    for site in chosen:
        left.sort(key=lambda s: -(predicted(s) / errors[seen]).var(0).sum())
        assert site == min(left[:shortlist], key=lambda s: (analysed(s).var(0) * weights).sum())
        ensemble = analysed(site)
        left.remove(site)


def test_serial_choice_leaves_a_cluster_that_spread_stays_in():
    rng = np.random.default_rng(0)
    ensemble = 0.1 * rng.normal(size=(40, 12))
    ensemble[:, 2:4] += 3 * rng.normal(size=(40, 1))
    ensemble[:, 8] += rng.normal(size=40)
    before, rules = ensemble.copy(), Targeting(RING, 2)
    assert sorted(rules.by_spread(ensemble)) == [2, 3]
    assert rules.by_analysis_spread(ensemble, 0.2, localization=Box(2))[1] == 8
    np.testing.assert_array_equal(ensemble, before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Targeting(RING, -1), "count must be"),
        (lambda: Targeting(RING, {"a": 1}), "region and a count"),
        (lambda: Targeting(RING, {"sae": 1}, region=["sea"] * 12), "label 'sae'.*sea"),
        (lambda: Targeting(RING, {"a": 1}, region=["a"]), "one label for each of 12"),
        (lambda: Targeting(RING, min_distance=-1), "min_distance"),
        (lambda: Targeting(RING, candidates={"y": [1]}), "grid's axes"),
        (lambda: Targeting(RING, candidates={"x": [np.nan]}), "must be finite"),
        (
            lambda: Targeting(Grid.sphere([0], [0]), candidates={"lat": [89], "lon": [0]}),
            "number 0 is at",
        ),
        (lambda: Targeting(GLOBE, candidates={"lat": [1, 2], "lon": [0]}), "equal length"),
        (lambda: Targeting(RING).by_score(np.ones(5)), "score must have"),
        (lambda: Targeting(RING).by_spread(np.ones((1, 12))), "at least 2 members"),
        (lambda: Targeting(RING).by_error(np.ones((2, 12)), np.ones(3)), "truth must be"),
        (lambda: Targeting(RING).at_random(0), "rng must be"),
        (lambda: Targeting(RING).by_analysis_spread(np.eye(12), np.nan), "measure nothing"),
        (lambda: Targeting(RING).by_analysis_spread(np.eye(12), 0), "error_std must be"),
        (lambda: Targeting(RING).by_analysis_spread(np.eye(12), 1, norm=-1), "norm must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
