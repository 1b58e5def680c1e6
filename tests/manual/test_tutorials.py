"""The tutorials and the guide to tuning, followed word for word."""

import re
import shutil

import pytest
from manual.follow import DOCS, follow

pyplot = pytest.importorskip("matplotlib.pyplot")
ERA5 = DOCS.parents[1] / "shared/data/models/era5.grib"


def followed(name, folder):
    """Checks that it printed what the page shows."""
    names, printed = follow(DOCS / name, folder)
    pyplot.close("all")
    for shown in re.findall(r"```text\n(.*?)```", (DOCS / name).read_text("utf-8"), re.S):
        assert " ".join(shown.split()) in " ".join(printed.split())
    return names


@pytest.mark.end_to_end
def test_the_twin_experiment(tmp_path):
    names = followed("tutorials/twin-experiment.md", tmp_path)
    assert 0.28 < names["error"] < 0.45 and 0.28 < names["spread"] < 0.45
    assert min(names[run].analysis_rmse[-100:].mean() for run in ("free", "unlocalized")) > 2
    assert (tmp_path / "twin.png").exists()


@pytest.mark.skipif(not ERA5.exists(), reason="needs the ERA5 sample")
@pytest.mark.end_to_end
def test_the_analysis_of_a_real_file(tmp_path):
    pytest.importorskip("cfgrib")
    shutil.copyfile(ERA5, tmp_path / "era5-levels-members.grib")
    names = followed("tutorials/real-files.md", tmp_path)
    assert names["after"] < names["before"]


@pytest.mark.end_to_end
def test_the_cycled_program(tmp_path):
    followed("tutorials/cycle-a-program.md", tmp_path)
    assert len(list(tmp_path.glob("demo/healthy/cycles/000006/analysis/*.nc"))) == 10
    assert "too small" in (tmp_path / "demo/sick/report.html").read_text("utf-8")


@pytest.mark.end_to_end
def test_the_guide_to_tuning(tmp_path):
    names = followed("guides/tuning.md", tmp_path)
    assert names["errors"][5][:, -1].min() > 1 > names["errors"][20].max()
    little, healthy, much = (run.analysis_rmse[300:].mean() for run in names["runs"].values())
    assert healthy < 0.3 < much < 1 < little
    assert names["runs"]["Too little inflation"].analysis_spread[300:].mean() < 0.3
