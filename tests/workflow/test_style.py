import pytest

mpl = pytest.importorskip("matplotlib")

from matplotlib.figure import Figure  # noqa: E402
from matplotlib.image import imread  # noqa: E402

from letkf_core.plotting.style import GREY, STYLE, save  # noqa: E402


def drawn():
    figure = Figure()
    for axes in figure.subplots(1, 2):
        axes.plot([0, 1], [0, 1000], label="a line")
        axes.set(ylabel="Error")
    figure.legend(loc="outside upper center")
    return figure


def test_one_layout_gives_each_file_what_savefig_would(tmp_path):
    paths = [tmp_path / name for name in ("first.png", "between.pdf", "last.png")]
    with mpl.rc_context(STYLE):
        save(drawn(), paths, "a note")
        plain = drawn()
        plain.text(1, 0, "a note", ha="right", va="top", color=GREY, fontsize=7)
        plain.savefig(tmp_path / "plain.png", bbox_inches="tight")
    for path in paths[::2]:
        assert (imread(path) == imread(tmp_path / "plain.png")).all()
    assert paths[1].read_bytes().startswith(b"%PDF")
