import re
from pathlib import Path

import numpy as np

from letkf_core import Scores, cycle
from letkf_core.filters.method import BUILT_IN
from letkf_core.filters.options import OPTIONS


def test_the_examples_run_and_pull_the_ensemble_to_the_observations():
    page = (Path(__file__).parents[1] / "docs" / "library.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    before, after = names["predicted"], names["analysis"][:, 0, names["y"], names["x"]]
    value = names["observations"].value
    assert np.all(np.abs(after.mean(0) - value) < np.abs(before.mean(0) - value) / 2)


def blocks(page):
    text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


def test_the_twin_experiment_takes_twelve_lines_and_the_pages_filters_run_in_it():
    twin, *others = blocks("cycling.md")
    assert len(twin.splitlines()) <= 12
    names = {}
    exec("\n".join([twin, *others, *blocks("own-filter.md")]), names)
    assert 0.17 < names["scores"].analysis_rmse[100:].mean() < 0.25
    scores, problem = (
        Scores(names["truth"]),
        [names[n] for n in ("model", "ensemble", "observations")],
    )
    list(cycle(*problem, method=names["Smoother"], radius=15, inflation=1.06, hooks=[scores]))
    assert scores.analysis_rmse[100:].mean() < 0.25


def test_the_page_of_options_lists_every_one():
    page = (Path(__file__).parents[1] / "docs" / "options.md").read_text("utf-8")
    first_column = "".join(re.findall(r"^\|(.*?)\|", page, re.MULTILINE))
    assert not [name for name in (*OPTIONS, *BUILT_IN) if f"`{name}`" not in first_column]
