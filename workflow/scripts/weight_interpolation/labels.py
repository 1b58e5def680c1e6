"""How each experiment of this study is named and drawn."""

from typing import Any

from channel.cases import Case, first
from exhibits import Stores

from letkf_core.plotting.style import BLACK, GREEN, GREY, METHOD_COLOURS, ORANGE, PURPLE, SKY

# By stride, so that a coverage has one colour whichever is interpolated. The chessboard has 0.
COLOURS = {0: GREY, 1: METHOD_COLOURS["LETKF"], 2: BLACK, 3: GREEN, 5: ORANGE, 7: PURPLE}


def coverage(case: Case) -> float:
    """The nominal share of the grid points that are analysed, in percent."""
    return 50.0 if case["method.staggered"] else 100 / case["method.stride"] ** 2


def label(case: Case) -> str:
    if case["method.name"] == "var3d":
        return "3D-Var"
    kind = "Increments" if case["method.name"] == "increments" else "Weights"
    return "Full LETKF" if coverage(case) == 100 else f"{kind}, {coverage(case):.0f}%"


def line(case: Case) -> dict[str, Any]:
    if case["method.name"] == "var3d":
        return {"label": label(case), "color": METHOD_COLOURS["3D-Var"]}
    return {
        "label": label(case),
        "color": COLOURS.get(0 if case["method.staggered"] else case["method.stride"], SKY),
        "linestyle": "--" if case["method.name"] == "increments" else "-",
        "linewidth": 2.2 if coverage(case) == 100 else 1.1,
    }


def baselines(stores: Stores, prefix: str = "") -> list[tuple[Case, dict[str, Any]]]:
    """3D-Var, and our stronger one if it is among the stores, each with its line."""
    found = [(case := first(stores, f"{prefix}var3d"), line(case))]
    if (strong := f"{prefix}strong_var3d") in stores:
        style = line(case) | {"label": "Our stronger 3D-Var", "linestyle": ":"}
        found.append((first(stores, strong), style))
    return found
