"""Figures 1, 2, 4 and 8: the grids, the weights and the increments."""

import numpy as np
import pandas as pd
import xarray as xr
from channel.cases import CYCLES_PER_DAY, Case, cases, first
from channel.drawing import map_axes, panels, shade, side_by_side, stations, title
from exhibits import Exhibit, Stores
from matplotlib.figure import Figure
from weight_interpolation.labels import label
from weight_interpolation.void import outline_void

from letkf_core.filters.increments import IncrementInterpolation
from letkf_core.models.qg import QuasiGeostrophic
from letkf_core.plotting.scales import centred
from letkf_core.plotting.style import BLACK, BLUE, GREY, VERMILION

GRID = QuasiGeostrophic().grid
INCREMENT = "Increment of mid-level PV (non-dimensional)"


def grids(stores: Stores) -> Exhibit:
    figure = Figure(figsize=(9.6, 3.0))
    axes = figure.subplots(1, 3, width_ratios=(1, 1, 2))
    table = pd.DataFrame(GRID.points(), columns=["y", "x"])
    for number, (name, scheme) in enumerate(
        {
            "11% coverage": IncrementInterpolation(GRID, 3),
            "50% coverage, staggered": IncrementInterpolation(GRID, staggered=True),
        }.items()
    ):
        table[name] = scheme.analysed.ravel()
        coarse, rest = table[table[name]], table[~table[name]]
        axes[number].plot(coarse["x"], coarse["y"], "o", color=BLUE, label="Analysed")
        axes[number].plot(rest["x"], rest["y"], "x", color=GREY, ms=3, label="Interpolated")
        axes[number].set(xlim=(-0.5, 12.5), ylim=(-0.5, 12.5))
        axes[number].set(xticks=range(0, 13, 3), yticks=range(0, 13, 3))
        title(axes[number], number, name)
    points = pd.MultiIndex.from_frame(table[["x", "y"]])
    for name, store in (("station", "letkf.observations"), ("kept", "void.observations")):
        table[name] = points.isin(pd.MultiIndex.from_frame(stations(stores[store])))
    kept, removed = table[table["kept"]], table[table["station"] & ~table["kept"]]
    axes[2].plot(kept["x"], kept["y"], "^", color=BLACK, ms=3, label="Rawinsonde")
    axes[2].plot(removed["x"], removed["y"], "^", c=VERMILION, mfc="none", label="Left out")
    axes[2].set(xlim=(-0.5, 63.5), ylim=(0, 32))
    outline_void(axes[2])
    title(
        axes[2], 2, f"{len(kept) + len(removed)} rawinsondes, {len(removed)} left out for the void"
    )
    for panel in axes:
        map_axes(panel)
    figure.legend(handles=[*axes[0].lines, *axes[2].lines], loc="outside upper center", ncols=4)
    return figure, table


def weights(stores: Stores) -> Exhibit:
    runs = [first(stores, "letkf"), *cases(stores, "weights")]
    cycle = runs[0]["diagnostics.weights.at"][0]
    figure, axes = panels(len(runs), 3, (10.5, 1.85 * len(runs) + 1), sharex=True, sharey=True)
    by_run, columns = [_three_weights(case, cycle) for case in runs], {}
    for column, name in enumerate(by_run[0]):
        maps = [three[name] for three in by_run]
        style = {"cmap": "viridis", "vmin": float(maps[0].quantile(0.005)), "vmax": 1}
        style = style if column == 1 else centred(maps)
        for row, (case, field) in enumerate(zip(runs, maps, strict=True)):
            columns[f"{label(case)}: {name}"] = field
            # Without observations the weights are those of the background.
            unobserved = abs(next(iter(by_run[row].values()))) < 1e-12
            axes[row, column].set_facecolor("0.75")
            shading = shade(axes[row, column], field.where(~unobserved), **style)
            title(axes[row, column], column * len(runs) + row, label(case))
        figure.colorbar(shading, ax=axes[:, column], location="top", label=name, extend="both")
    figure.suptitle(f"Day {runs[0].days(cycle):g}", x=0, ha="left", fontsize=9)
    return figure, side_by_side(columns)


def _three_weights(case: Case, cycle: int) -> dict[str, xr.DataArray]:
    where = {"weights_cycle": [cycle], **case.axes, "from_member": [0, 3]}
    mean = case.recorded("mean_weights", **where).squeeze("weights_cycle")[0]
    matrix = case.recorded("perturbation_weights", **where, to_member=[0])
    matrix = matrix.squeeze(("weights_cycle", "to_member"))[0]
    return {
        "Member 4 in the mean": mean.sel(from_member=3),
        "Member 1 in perturbation 1": matrix.sel(from_member=0),
        "Member 4 in perturbation 1": matrix.sel(from_member=3),
    }


def increments(stores: Stores) -> Exhibit:
    full, sparse = first(stores, "letkf"), cases(stores, "weights")
    cycle, scheme = full["diagnostics.weights.at"][0], full["method.interpolation"]
    left = {label(case): case.increment(cycle) for case in (full, *sparse)}
    whole = left[label(full)]
    layouts = {50.0: IncrementInterpolation(GRID, staggered=True, interpolation=scheme)} | {
        100 / stride**2: IncrementInterpolation(GRID, stride, interpolation=scheme)
        for stride in (case["method.stride"] for case in sparse)
    }
    right = {
        f"Increments, {percent:.0f}%": whole.copy(data=interpolate(whole.to_numpy()))
        for percent, interpolate in layouts.items()
    }
    figure, axes = panels(len(left), 2, (8, 1.95 * len(left)), sharex=True, sharey=True)
    for number, (name, field) in enumerate((left | right).items()):
        shading = shade(axes.T.flat[number], field, **centred([whole]))
        alike = np.corrcoef(np.ravel(field), np.ravel(whole))[0, 1]
        title(
            axes.T.flat[number], number, name + f"; correlation with (a) {alike:.2f}" * (number > 0)
        )
    text = f"{INCREMENT}, day {full.days(cycle):g}"
    figure.colorbar(shading, ax=axes, label=text, extend="both", shrink=0.6)
    return figure, side_by_side(left | right)


def void_increments(stores: Stores, day: float) -> Exhibit:
    runs = [(first(stores, "letkf"), "letkf"), *((case, "void") for case in cases(stores, "void"))]
    cycle = runs[0][0]["start.cycle"] + round(day * CYCLES_PER_DAY)
    rows = -(-len(runs) // 2)
    figure, axes = panels(rows, 2, (9, 2.2 * rows + 0.2), sharex=True, sharey=True)
    fields, columns = [case.increment(cycle) for case, _ in runs], {}
    for number, ((case, network), field) in enumerate(zip(runs, fields, strict=True)):
        panel, sites = axes.flat[number], stations(stores[f"{network}.observations"])
        shading = shade(panel, field, **centred(fields))
        panel.plot(sites["x"], sites["y"], ".", color=BLACK, markersize=2)
        outline_void(panel)
        name = f"{label(case)}, {len(sites)} stations"
        title(panel, number, name)
        columns[name] = field
    figure.colorbar(shading, ax=axes, label=f"{INCREMENT}, day {day:g}", extend="both")
    return figure, side_by_side(columns)
