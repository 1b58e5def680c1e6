"""Figures 2, 3 and 9: the background error on one day."""

from channel.cases import MID_LEVEL_PV, Case, first
from channel.drawing import contour, panels, shade, side_by_side, stations, title
from exhibits import Exhibit, Stores
from lekf_vs_3dvar.forecasts import METHODS

from letkf_core.plotting.scales import centred
from letkf_core.plotting.style import GREEN, SEQUENTIAL

ERROR = "Background error of PV (non-dimensional)"


def _day(stores: Stores) -> tuple[Case, int, str]:
    lekf = first(stores, "lekf")
    cycle = lekf["diagnostics.fields.at"][0]
    return lekf, cycle, f"day {lekf.days(cycle):g}"


def increments(stores: Stores) -> Exhibit:
    figure, axes = panels(2, 1, (7.2, 6.6), sharex=True)
    (_, cycle, day), sites = _day(stores), stations(stores["lekf.observations"])
    runs = {method: first(stores, name) for method, name in METHODS.items()}
    errors = {f"{method}: error": case.background_error(cycle) for method, case in runs.items()}
    changes = {f"{method}: increment": case.increment(cycle) for method, case in runs.items()}
    for number, method in enumerate(runs):
        shading = shade(axes[number], errors[f"{method}: error"], **centred(errors.values()))
        levels = contour(axes[number], changes[f"{method}: increment"])
        axes[number].plot(sites["x"], sites["y"], "^", color=GREEN, markersize=2.5)
        title(axes[number], number, f"{method}, {day}; increment's {levels}")
    figure.colorbar(shading, ax=axes, label=ERROR, extend="both", shrink=0.7)
    return figure, side_by_side(errors | changes)


def perturbation(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 1, (7.2, 3.3))
    lekf, cycle, day = _day(stores)
    where = {"snapshot": [cycle], "member": [0], "snapshot_field": [MID_LEVEL_PV], **lekf.axes}
    member = lekf.recorded("analysis_members", **where)[0].squeeze(drop=True)
    error, vector = lekf.background_error(cycle), member - lekf.snapshot("analysis_mean", cycle)
    figure.colorbar(shade(axes, error, **centred([error])), label=ERROR, extend="both")
    axes.set_title(f"LEKF, {day}; perturbation's {contour(axes, vector)}", loc="left", fontsize=9)
    return figure, side_by_side({"error": error, "perturbation": vector})


def explained(stores: Stores) -> Exhibit:
    figure, axes = panels(1, 1, (7.2, 3.3))
    lekf, cycle, day = _day(stores)
    share = lekf.recorded("explained_map", explained_cycle=[cycle], **lekf.axes)[0, 0]
    error = lekf.background_error(cycle)
    shading = shade(axes, 100 * share, cmap=SEQUENTIAL, vmax=100)
    figure.colorbar(shading, label="Background error explained (%)")
    axes.set_title(f"LEKF, {day}; error's {contour(axes, error)}", loc="left", fontsize=9)
    return figure, side_by_side({"explained_share": share, "error": error})
