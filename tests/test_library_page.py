import re
from pathlib import Path

import numpy as np


def test_the_examples_run_and_pull_the_ensemble_to_the_observations():
    page = (Path(__file__).parents[1] / "docs" / "library.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    before, after = names["predicted"], names["analysis"][:, 0, names["y"], names["x"]]
    value = names["observations"].value
    assert np.all(np.abs(after.mean(0) - value) < np.abs(before.mean(0) - value) / 2)
