"""One look for every figure."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
METHOD_COLOURS = {
    "LETKF": BLUE,
    "LEKF": SKY,
    "ETKF": GREEN,
    "4D-LETKF": PURPLE,
    "3D-Var": VERMILION,
}
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.figsize": (5.6, 3.8),
    "font.size": 9,
    "image.cmap": SEQUENTIAL,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
}
_NO_LAYOUT: dict[Any, Any] = {"figure.constrained_layout.use": False, "figure.autolayout": False}


def use_style() -> None:
    mpl.rcParams.update(STYLE)


def mark_published(axes: Axes, x: Any, y: Any, label: str = "published") -> None:
    """Published values always look the same, and never like a result of ours."""
    axes.plot(x, y, "*", color=BLACK, markerfacecolor="none", markersize=11, label=label, zorder=5)


def save(figure: Figure, paths: list[Path], note: str) -> None:
    """Save with `note`, such as the scale, under the lower right corner."""
    figure.text(1, 0, note, ha="right", va="top", color=GREY, fontsize=7, parse_math=False)
    box = _lay_out(figure)
    for path in paths:
        # Without a date, the same figure is the same file.
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with mpl.rc_context(_NO_LAYOUT):  # Saving would bring back the default layout.
            figure.savefig(path, bbox_inches=box, metadata=undated)


def _lay_out(figure: Figure) -> Bbox:
    """Fix the layout and return the tight box, which `savefig` would find anew for each file."""
    if (dpi := mpl.rcParams["savefig.dpi"]) != "figure":
        figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    with mpl.rc_context(_NO_LAYOUT):
        figure.set_layout_engine(None)
    return figure.get_tightbbox(canvas.get_renderer()).padded(mpl.rcParams["savefig.pad_inches"])
