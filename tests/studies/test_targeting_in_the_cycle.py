"""Targeting and self-sensitivity as options of the cycle, on a globe with levels."""

import numpy as np
import pytest
import yaml
from observation_studies import SmallStudy

from letkf_core import InputError
from letkf_core.io.yaml_files import merge

STUDY = yaml.safe_load("""
defaults:
  nature: {model: {name: "observation_studies:Drift"}, steps: 4}
  observations:
    sondes: {sites: {name: grid, every: 3}, errors: {u: 0.5, T: 0.5}}
  members: 6
  start: {name: truth, std: 1.0}
  method:
    name: letkf
    localization: {name: gaspari_cohn, radius: 7000}
    vertical: {name: gaspari_cohn, radius: 5}
    coupling: {T: [T]}
  inflation: {multiplicative: {factor: {u: 1.1, T: 1.3}}}
  diagnostics: {fields: {every: 1, time_means: true, members: true}, self_sensitivity: {}}
  targeting:
    sites:
      strategy: spread
      errors: {u: 0.2}
      criterion: {level: 5}
      min_grid_steps: 2
      candidates:
        east: {sites: {name: grid, within: {lon: [0, 170]}}, every: 2}
        west: {sites: {name: grid, within: {lon: [180, 360]}}, every: 2, offset: 1}
      quotas: [{within: {lat: [0, 90]}, count: 2}, {within: {lat: [-90, 0]}, count: 1}]
experiments:
  spread: {}
  ideal: {targeting: {sites: {strategy: ideal}}}
  ideal_members: {targeting: {sites: {strategy: ideal_members}}}
  random: {targeting: {sites: {strategy: random}}}
  uniform: {targeting: {sites: {strategy: uniform}}}
  analysis_spread: {targeting: {sites: {strategy: analysis_spread}}}
  combined: {targeting: {sites: {strategy: combined}}}
  climatological: {targeting: {sites: {strategy: climatological, source: control}}}
  replay: {targeting: {sites: {strategy: replay, source: spread}}}
  control:
    targeting: {sites: null}
    diagnostics:
      self_sensitivity:
        candidates:
          u: &added {sites: &here {name: points, at: {lat: [15], lon: [60]}}, errors: {u: 0.2}}
          T: {<<: *added, errors: {T: 0.2}}
  added: {targeting: {sites: null}, observations: {extra: *added}}
  one_place:
    targeting:
      sites:
        quotas: []
        candidates: {east: null, west: null, here: {sites: *here}}
  lost: {divergence: {rmse: 1.0e-3, cycles: 2}}
  replay_lost: {targeting: {sites: {strategy: replay, source: lost}}}
  replay_nothing: {targeting: {sites: {strategy: replay, source: control}}}
""")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return SmallStudy(tmp_path_factory.mktemp("targeting"), STUDY)


@pytest.mark.parametrize("name", list(STUDY["experiments"])[:9])
def test_each_strategy_keeps_the_orbit_and_the_quotas(study, name):
    lat, lon = study[name]["targeted_position"].transpose("axis", "cycle", "target").to_numpy()
    assert (lon[::2] >= 180).all() and (lon[1::2] < 180).all()
    assert (lat > 0).sum(axis=1).tolist() == [2] * 4 and (lat < 0).sum(axis=1).tolist() == [1] * 4
    count = study[name]["observation_count_series"].sel(group="targeted")
    assert count.to_numpy().tolist() == [[3, 3, 0, 0]] * 4


@pytest.mark.parametrize("name", ["spread", "ideal", "ideal_members", "climatological"])
def test_the_first_site_has_the_largest_criterion(study, name):
    store = study[name].sel(snapshot=2, snapshot_field="u@5")
    score = {
        "spread": store["background_std"],
        "ideal": abs(store["background_mean"] - store["truth"]),
        "ideal_members": ((store["background_members"] - store["truth"]) ** 2).mean("member"),
        "climatological": study["control"]["background_variance"].sel(field="u@5"),
    }[name].sel(lon=slice(0, 170))
    best = score.isel(score.argmax(...))
    first = store["targeted_position"].sel(cycle=2)[0]
    assert first.to_numpy().tolist() == [best["lat"], best["lon"]]


@pytest.mark.parametrize("name", ["random", "uniform", "combined", "replay", "control"])
def test_a_restart_gives_the_same_bits(study, name):
    study.assert_restart_changes_no_bit(name, cycle=3)


def test_a_replay_gives_the_same_bits(study):
    np.testing.assert_array_equal(
        study["replay"]["analysis_rmse"], study["spread"]["analysis_rmse"]
    )


def test_a_targeted_observation_is_that_of_a_fixed_instrument_at_its_place(study):
    np.testing.assert_array_equal(
        study["one_place"]["analysis_rmse"], study["added"]["analysis_rmse"]
    )


def test_a_replay_ends_with_a_source_that_diverged(study):
    assert study["replay_lost"]["diverged_at"] == study["lost"]["diverged_at"] == 2


def test_a_source_without_targeting_is_refused(study):
    with pytest.raises(InputError, match="nothing to replay"):
        study["replay_nothing"]


def test_a_candidate_has_the_information_that_it_brings_when_added(study):
    promised = study["control"]["candidate_information_content_series"].sel(candidate="u", cycle=1)
    brought = study["added"]["information_content_series"].sel(group="extra", cycle=1)
    assert (brought[:2] > 0.5).all()
    np.testing.assert_allclose(promised, brought, atol=1e-12)
    on_grid = study["control"]["candidate_information_content"].sel(candidate="T")
    assert on_grid.sum() == on_grid.sel(lat=15, lon=60, field=["T@5", "T@8"]).sum() > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strategy": "spred"}, "did you mean 'spread'"),
        ({"strategy": "replay"}, "source: is required"),
        ({"criterion": {"level": 6}}, r"must be one of \[5"),
        ({"criterion": {"variables": ["u", "T"]}}, "different units"),
        ({"count": 2}, "quotas add up to 3"),
        ({"quotas": [{"within": {"lat": [80, 90]}, "count": 1}]}, "asks for 1 of 0"),
        ({"quotas": [{"within": {"y": [0, 1]}, "count": 1}]}, "an axis cannot be 'y'"),
    ],
)
def test_bad_settings_are_refused_before_any_job(tmp_path, change, message):
    experiments = {"bad": {"targeting": {"sites": change}}}
    with pytest.raises(InputError, match=message):
        SmallStudy(tmp_path, merge({"defaults": STUDY["defaults"]}, {"experiments": experiments}))
