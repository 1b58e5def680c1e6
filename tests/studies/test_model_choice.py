"""Models of users: their constructors, their grids, and the code that they depend on."""

import numpy as np
import pytest
from experiments import write_study

from letkf_core import InputError
from letkf_core.geometry.grid import Grid
from letkf_core.models.lorenz96 import Lorenz96
from letkf_core.studies import fingerprint
from letkf_core.studies.plan import StudyPlan
from letkf_core.studies.settings.model_choice import checked_choice


class Stretched:
    def __init__(self, spacing: float = 1.0, weights: np.ndarray | None = None, **settings):
        inner = Lorenz96(**settings)
        self.fields, self.step_hours = inner.fields, inner.step_hours
        self.grid = Grid.cartesian({"x": spacing * inner.grid.axes["x"]})
        for name in ("initial_state", "advance", "read", "update"):
            setattr(self, name, getattr(inner, name))


NAME = f"{__name__}:Stretched"


def test_arrays_and_further_keywords_pass_as_they_are():
    given = {"name": NAME, "weights": [1, 2], "size": 8}
    assert checked_choice(given) == given | {"spacing": 1.0}


def test_the_forecast_model_needs_the_coordinates_of_the_truth(tmp_path):
    experiment = {"nature": {"model": {"name": NAME}}, "model": {"spacing": 2}}
    with pytest.raises(InputError, match=r"a\.model: must have the grid"):
        StudyPlan(write_study(tmp_path, {"a": experiment}), "standard")


@pytest.mark.parametrize(("name", "needs_kernel"), [("Grid", False), ("analyse", True)])
def test_a_public_name_brings_only_its_own_code(tmp_path, monkeypatch, name, needs_kernel):
    (tmp_path / "mine.py").write_text(f"from letkf_core import {name}")
    monkeypatch.syspath_prepend(tmp_path)
    before, read = fingerprint.fingerprint(["mine"]), fingerprint._read

    def with_edited_kernel(path, module, source):
        return read(path, module, source + b"\nEDITED = 1" * (".kernel." in module))

    monkeypatch.setattr(fingerprint, "_read", with_edited_kernel)
    assert (fingerprint.fingerprint(["mine"]) != before) == needs_kernel
