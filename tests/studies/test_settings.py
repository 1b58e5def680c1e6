import pytest
from experiments import write_study

from letkf_core import InputError
from letkf_core.errors import AnalysisWarning
from letkf_core.io.yaml_files import merge, nest, read_yaml
from letkf_core.studies.plan import StudyPlan


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("membres", 5, "a: unknown key 'membres'; did you mean 'members'"),
        ("members", 1, "a.method: needs at least 2 members, got 1"),
        ("members", True, "a.members: must be a number, got True"),
        ("method.name", "letfk", "a.method: name cannot be 'letfk'; did you mean 'letkf'"),
        ("method.square_root", "symetric", "a.method.square_root: .* did you mean 'symmetric'"),
        ("method.localization.half_width", -1, "a.method.localization.half_width: .* got -1"),
        ("method.localization.sigma", 1, "a.method.localization.sigma: is not a key of box"),
        ("inflation.multiplicativ", {}, "a.inflation: .* did you mean 'multiplicative'"),
        ("inflation.additive.sd", 1, "a.inflation.additive: unknown key 'sd'; did you mean 'std'"),
        ("inflation.additive.std", -1, "a.inflation.additive.std: .* got -1"),
        ("inflation.additive.std", [1, 2], "a.inflation.additive.std: has 2 values for 1"),
        ("nature.model.name", "lorenz69", "a.nature.model.name: .* did you mean 'lorenz96'"),
        ("nature.model.size", "big", "a.nature.model.size: .* got 'big'"),
        ("model.forceing", 7, "a.model: unknown key 'forceing'; did you mean 'forcing'"),
        ("model.size", 20, "a.model: must have the grid"),
        ("observations.all.errors.x", 1, "a.observations.all.errors: .* did you mean 'X'"),
        ("observations.all.errors.X", 0, "a.observations.all.errors.X: .* got 0"),
        ("cycles", 13, "a.cycles: need 13 steps, but nature.steps is 12"),
        ("start", {"name": "branch", "source": "a", "cycle": 1}, "a.start.source: a → a"),
        ("start", {"name": "branch", "source": "aa", "cycle": 1}, "a.start.source: .* mean 'a'"),
        ("extends", "a", "a.extends: 'a' leads back to itself"),
        ("sweep", {"members": [2], "cycles": [1, 2]}, "a.sweep: the lists go side by side"),
        ("sweep", {"nature.steps": [5]}, "a.sweep.nature.steps: cases share these"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_nearest_choice(tmp_path, key, value, message):
    with pytest.raises(InputError, match=rf"study\.yaml: experiments\.{message}"):
        StudyPlan(write_study(tmp_path, {"a": nest(key, value)}), "standard")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"uses": ["ab"]}, "figures.f.uses: .* did you mean 'a'"),
        ({"script": "letkf_basics.figures.eror_against"}, "did you mean 'error_against'"),
        ({"options": {"curve": []}}, "figures.f.options: .* did you mean 'curves'"),
    ],
)
def test_figures_are_checked_too(tmp_path, change, message):
    figure = {"script": "letkf_basics.figures.error_against", "uses": ["a"], "caption": ""}
    with pytest.raises(InputError, match=message):
        StudyPlan(write_study(tmp_path, {"a": {}}, figures={"f": figure | change}), "standard")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": {"case": 1}}, "case: is 1, but the source's cases are 0 to 0"),
        ({"start": {"cycle": 3}}, "cycle: list 3 in the source's diagnostics.states.members_at"),
        ({"start": {"source": "a.nature"}}, "source: must be an experiment"),
        ({"members": 7}, "std: is needed, as the source has 6 members and this experiment 7"),
        ({"nature": {"seed": 3}}, "source: must have this experiment's nature"),
    ],
)
def test_a_branch_is_checked_against_its_source_before_any_job(tmp_path, change, message):
    source = {"diagnostics": {"states": {"members_at": [2]}}}
    branch = merge({"start": {"name": "branch", "source": "a", "cycle": 2}}, change)
    with pytest.raises(InputError, match=rf"study\.yaml: experiments\.b\.start\.{message}"):
        StudyPlan(write_study(tmp_path, {"a": source, "b": branch}), "standard")


def test_a_forecast_is_checked_against_its_source_before_any_job(tmp_path):
    def plan(steps, every):
        source = {"burn_in": 4, "diagnostics": {"states": {"mean_every": every}}}
        products = {"f": {"name": "forecast", "source": "a", "steps": steps}}
        return StudyPlan(write_study(tmp_path, {"a": source}, products=products), "standard")

    assert "f" in plan(4, 4).stores
    with pytest.raises(InputError, match=r"products\.f\.steps: .* ends at step 13, but .* is 12"):
        plan(5, 4)
    with pytest.raises(InputError, match=r"products\.f\.source: needs .*mean_every"):
        plan(1, None)


def test_null_takes_out_what_was_inherited(tmp_path):
    noise = {"inflation": {"additive": {"std": {"X": 0.1, "Y": None}}}}
    plan = StudyPlan(write_study(tmp_path, {"a": noise}, tables={"t": None}), "standard")
    assert plan.study.tables == {}


def test_equal_settings_share_a_store_however_they_are_spelled(tmp_path):
    experiments = {
        "a": {},
        "same": {"nature": {"model": {"forcing": 8}}, "method": {"stride": 1}},
        "other": {"members": 7},
    }
    plan = StudyPlan(write_study(tmp_path, experiments), "standard")
    assert plan.stores["a"] == plan.stores["same"] != plan.stores["other"]
    assert len(plan.jobs) == 4


def test_includes_scales_and_the_seed_are_laid_in(tmp_path):
    write_study(tmp_path, {"a": {}}, scales={"paper": {"defaults": {"members": 9}}})
    (tmp_path / "mine.yaml").write_text("include: study.yaml\ndefaults: {members: 7, burn_in: 1}")
    for scale, members in (("standard", 7), ("paper", 9)):
        plan = StudyPlan(tmp_path / "mine.yaml", scale, seed=5)
        (case,) = plan.jobs[plan.stores["a"]].settings["cases"]
        assert (case["members"], case["burn_in"], case["nature"]["seed"]) == (members, 1, 5)


def test_yaml_reads_exponents_and_refuses_repeated_keys(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("a: 1e-3\nb: 2E5\n")
    assert read_yaml(path) == {"a": 0.001, "b": 200000.0}
    path.write_text("a: 1\nb: 2\na: 3\n")
    with pytest.raises(InputError, match=r"a\.yaml, line 3: the key 'a' appears twice"):
        read_yaml(path)


def test_extending_an_experiment_that_was_taken_out_is_pointed_out(tmp_path):
    path = write_study(tmp_path, {"base": None, "a": {"extends": "base"}})
    with pytest.warns(AnalysisWarning, match="a.extends: 'base' is null, so a gets none"):
        StudyPlan(path, "standard")
