"""A study's product `cycled_run`."""

import pytest
import yaml
from default_figures import departures
from kalman import assert_close
from ring_runs import COMMAND, in_the_process, reports, write_run

from letkf_core.studies.jobs.making import make_store
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.stores.store import Stores

pytestmark = pytest.mark.filterwarnings("ignore:.*(lie far from the background|but is used)")


def plan_of(folder, **changes):
    product = {"name": "cycled_run", "file": str(folder / "cycle.yaml"), **changes}
    (folder / "mine.yaml").write_text(yaml.safe_dump({"title": "Mine", "products": {"a": product}}))
    return StudyPlan(folder / "mine.yaml", "standard")


@pytest.mark.usefixtures("in_this_process")
def test_the_store_holds_the_departures_of_the_changed_run(tmp_path):
    (tmp_path / "cycle.yaml").write_text(yaml.safe_dump(write_run(tmp_path)))
    plan, stores = plan_of(tmp_path, inflation=1.5), Stores(tmp_path / "results" / "stores")
    (job,) = plan.jobs.values()
    make_store(stores, job.key, job.settings, [], "")
    batches = [now.observations for now in in_the_process(inflation=1.5)]
    bias = [(batch.value - batch.predicted.mean(axis=0)).mean() for batch in batches]
    assert_close(stores.open(job.key)["bias"].sel(variable="X"), bias)
    assert "departures" in plan.study.figures
    assert_close(departures({"a": stores.open(job.key)})[1]["bias"], bias)


def test_it_reruns_when_the_program_or_a_file_changes(tmp_path):
    settings = write_run(tmp_path, model={"command": COMMAND})
    (tmp_path / "cycle.yaml").write_text(yaml.safe_dump(settings))
    keys = [plan_of(tmp_path).stores["a"]]
    (tmp_path / "ring.py").touch()
    assert plan_of(tmp_path).stores["a"] == keys[0]
    with (tmp_path / "ring.py").open("a") as program:
        program.write("print('done')\n")
    keys.append(plan_of(tmp_path).stores["a"])
    reports()[1:].to_csv(tmp_path / "reports.csv", index=False)
    assert len({*keys, plan_of(tmp_path).stores["a"]}) == 3
