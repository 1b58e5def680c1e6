"""A user's classes in a study's YAML."""

import numpy as np
import pytest
from experiments import run_study, write_study
from kalman import assert_close

from letkf_core import InputError
from letkf_core.studies.plan import StudyPlan

ENKF = {"name": "stochastic_enkf:StochasticEnKF", "radius": 5, "inflation": 1.1}


def test_sites_start_hook_and_product(tmp_path):
    experiment = {
        "observations": {"all": {"sites": {"name": "own_classes:Ends", "offset": 2}}},
        "start": {"name": "own_classes:Shifted", "by": 0},
        "diagnostics": {"own_classes:Largest": {}},
    }
    shifted = {"extends": "a", "start": {"by": 0.5}}
    product = {"name": "own_classes:MeanOf", "source": "b", "variable": "largest"}
    with pytest.warns(match="no spread"):
        stores = run_study(tmp_path, {"a": experiment, "b": shifted}, products={"p": product})
    assert stores["a.observations"]["x"].to_numpy().tolist() == [3, 12]
    assert_close(stores["a"]["largest"], 0)
    assert (stores["b"]["largest"] > stores["b"]["analysis_rmse"][..., 0]).all()
    assert_close(stores["p"]["mean"], stores["b"]["largest"].mean())


def test_the_stochastic_enkf_tracks_the_truth_and_efso_explains_its_gain(tmp_path):
    impact = {"impact": {"lead": 2, "verification": "truth"}}
    experiment = {"method": ENKF, "members": 30, "burn_in": 30, "diagnostics": impact}
    store = run_study(tmp_path, {"a": experiment}, {"nature": {"steps": 200}})["a"].squeeze()
    assert store["analysis_rmse"][30:].mean() < 0.2
    estimate, actual = (store[n].dropna("cycle") for n in ("efso_impact_series", "error_change"))
    assert np.corrcoef(estimate, actual)[0, 1] > 0.85
    assert 0.75 < estimate.mean() / actual.mean() < 1.25


def test_the_users_module_is_code_of_only_the_jobs_that_use_it(tmp_path):
    plan = StudyPlan(write_study(tmp_path, {"a": {"method": ENKF}, "b": {}}), "standard")
    users = [key for key, job in plan.jobs.items() if "stochastic_enkf" in job.modules]
    assert users == [plan.stores["a"]]


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ({"method": ENKF | {"stride": 2}}, "method.stride: is not an option of the method stoch"),
        ({"method": {"name": "own_classes:Nudging", "share": "x"}}, "method.share: .* got 'x'"),
        ({"method": {"name": "nowhere:Mine"}}, "method: name .* No module named 'nowhere'"),
        ({"method": ENKF, "diagnostics": {"self_sensitivity": {}}}, "trait local_transform"),
        ({"method": ENKF, "inflation": {"multiplicative": {"factor": 2}}}, "replaces method.infl"),
        ({"method": {"rtps": 0.5}, "inflation": {"relaxation": {}}}, "replaces method.rtps"),
        ({"start": {"name": "own_classes:Shifted"}}, "start.by: is required"),
        ({"start": {"name": "own_classes:Ends"}}, "with the method initial_states"),
        ({"diagnostics": {"own_classes:Largest": {"x": 1}}}, "Largest: unknown key 'x'"),
    ],
)
def test_mistakes_are_found_before_any_job(tmp_path, experiment, message):
    with pytest.raises(InputError, match=message):
        StudyPlan(write_study(tmp_path, {"a": experiment}), "standard")


MINE = """
from __future__ import annotations
import dataclasses, math, typing
if typing.TYPE_CHECKING:
    from numpy.typing import NDArray

@dataclasses.dataclass
class Pair:
    first: float

class Echo:
    def __init__(
        self, observations, grid, pair: Pair, tags: set[str], plain=None, seed: int = 0,
        on: bool = True, cap: float = math.inf, matrix: NDArray | None = None,
    ):
        self.shift = pair.first + len(tags) + seed + 100 * on + (cap < math.inf)

    def analyse(self, ensemble, predicted, value):
        return 0 * ensemble + self.shift
"""


def test_settings_reach_the_class_as_it_annotates_them(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    method = {"name": "echo:Echo", "pair": {"first": 0.5}, "tags": list("cab"), "on": "false"}
    experiment = {"method": method, "cycles": 1, "diagnostics": {"states": {"members_at": [1]}}}
    store = run_study(tmp_path, {"a": experiment}, {"nature": {"seed": 7}})["a"]
    assert_close(store["ensemble_state"], 10.5)
    assert '"tags": ["a", "b", "c"]' in store.attrs["settings"]
    with pytest.raises(InputError, match=r"method\.plain: needs an annotation"):
        run_study(tmp_path, {"a": {"method": method | {"plain": {850: 2.0}}}})
