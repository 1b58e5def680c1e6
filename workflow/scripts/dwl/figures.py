"""The figures of the wind lidar study."""

from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from dwl.errors import FIELD, METHODS, PUBLISHED, SAMPLINGS, case_of, experiments, improvement
from exhibits import Exhibit, Stores
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from speedy_studies import scores
from speedy_studies.panels import labelled, shared_legend, time_axis

from letkf_core.plotting import style
from letkf_core.plotting.maps import contour_map, level_axis, shade_map
from letkf_core.plotting.scales import centred, log_errors, reach
from letkf_core.studies.stores.store import settings_of

LINES: dict[str, dict[str, Any]] = {
    "rawinsondes": {"color": style.BLACK, "ls": "--"},
    "climatological": {"color": style.ORANGE, "marker": "^"},
    "uniform": {"color": style.GREEN, "marker": "o"},
    "random": {"color": style.PURPLE, "marker": "x"},
    "spread": {"color": style.BLUE, "marker": "s"},
    "ideal": {"color": style.SKY, "ls": "-."},
    "full": {"color": style.BLACK},
}


def targets(stores: Stores) -> Exhibit:
    store, observations = stores.values()
    figure, axes = plt.subplots(figsize=(8, 4.3))
    now = _snapshot(store, "spread")
    if now is None:
        axes.set_title("The run diverged before the snapshot")
        return figure, pd.DataFrame({"spread": []})
    winds = now["background_std"].sel(snapshot_field=[FIELD, FIELD.replace("u", "v")])
    spread = winds.mean("snapshot_field")
    shading = shade_map(axes, spread, cmap="YlOrBr", vmin=0)
    figure.colorbar(shading, label="Background spread of the wind\nat level 510 (m/s)", shrink=0.8)
    marked = _mark_sites(axes, now, observations)
    targeting = settings_of(store)["cases"][0]["targeting"]["sites"]
    for quota in targeting["quotas"]:
        axes.axhline(quota["within"]["lat"][0], color=style.GREY, ls="--", lw=0.7)
    for orbit in targeting["candidates"].values():
        axes.axvline(orbit["sites"]["within"]["lon"][0], color=style.GREY, ls="--", lw=0.7)
    axes.set_title(f"Spread sampling on day {float(now['hours']) / 24:g}")
    shared_legend(figure, 2)
    return figure, pd.concat([scores.as_table(spread=spread), marked])


def histories(stores: Stores, field: str, coverage: int) -> Exhibit:
    branch = stores[f"letkf_{coverage}"]

    def after_branching(store: xr.Dataset, case: int) -> pd.DataFrame:
        table = scores.history(store, field, case)
        return table[store["cycle"].to_numpy() >= int(branch["cycle"][0]) - 1]

    figure, table = _compare(stores, coverage, after_branching, "day", "rmse", markevery=8)
    for axes in figure.axes:
        time_axis(axes, branch)
        log_errors(axes.yaxis)
    figure.axes[0].set_ylabel(scores.error_label(field))
    return figure, table


def profiles(stores: Stores) -> Exhibit:
    figure, table = _compare(stores, 10, _profile, "rmse", "level")
    for axes in figure.axes:
        level_axis(axes, table["level"].unique())
        log_errors(axes.xaxis)
        axes.set_xlabel(scores.error_label("u"))
        axes.label_outer()
    return figure, table


def improvement_by_level(stores: Stores) -> Exhibit:
    figure, panels = plt.subplots(1, 2, figsize=(7, 3.8), sharex=True, sharey=True)
    tables = []
    for axes, method in zip(panels, METHODS, strict=True):
        errors = {name: _profile(store, case) for name, store, case in _runs(stores, method, 10)}
        gain = improvement(*(errors[name]["rmse"] for name in ("spread", "rawinsondes", "full")))
        levels = errors["spread"]["level"].to_numpy()
        axes.plot(gain, levels, "s-", color=style.METHOD_COLOURS[method])
        theirs = PUBLISHED[method, 10]
        published = improvement(theirs[SAMPLINGS.index("spread")], theirs[0], theirs[-1])
        style.mark_published(axes, published, 510)
        axes.axvline(100, color=style.GREY, lw=0.7)
        level_axis(axes, levels)
        axes.set(title=method, xlabel="Share of the full benefit for zonal wind (%)")
        axes.label_outer()
        tables.append(pd.DataFrame({"method": method, "level": levels, "improvement": gain}))
    shared_legend(figure, 1)
    return figure, pd.concat(tables)


def forecasts(stores: Stores) -> Exhibit:
    def by_lead(store: xr.Dataset, case: int) -> pd.DataFrame:
        squares = store["forecast_rmse"].isel(case=case).sel(field=FIELD) ** 2
        rmse = np.sqrt(squares.mean(("run", "cycle")))
        return pd.DataFrame({"lead_days": store["lead_hours"] / 24, "rmse": rmse})

    named = {name.removeprefix("forecast_"): store for name, store in stores.items()}
    figure, table = _compare(named, 10, by_lead, "lead_days", "rmse", markevery=4)
    for axes in figure.axes:
        axes.set_xlabel("Forecast length (days)")
        log_errors(axes.yaxis)
    figure.axes[0].set_ylabel(scores.error_label(FIELD))
    return figure, table


def increments(stores: Stores) -> Exhibit:
    store, observations = stores.values()
    figure, panels = plt.subplots(2, 1, figsize=(8, 7.6))
    errors, changes, snapshots = {}, {}, {}
    for sampling in ("spread", "uniform"):
        if (now := _snapshot(store, sampling)) is not None:
            snapshots[sampling] = now = now.sel(snapshot_field=FIELD)
            errors[sampling] = now["background_mean"] - now["truth"]
            changes[sampling] = now["analysis_mean"] - now["background_mean"]
    if not snapshots:
        panels[0].set_title("The runs diverged before the snapshot")
        return figure, pd.DataFrame({"sampling": []})
    largest = reach(changes.values())
    interval = np.diff(MaxNLocator(3, steps=[1, 2, 3, 5]).tick_values(0, largest))[0]
    levels = interval * np.array([n for n in range(-9, 10) if n])
    tables = []
    for axes, (sampling, now) in zip(panels, snapshots.items(), strict=False):
        error, change = errors[sampling], changes[sampling]
        shading = shade_map(axes, error, **centred(errors.values()))
        contour_map(axes, change, levels, linewidths=0.8)
        marked = _mark_sites(axes, now, observations)
        axes.set_title(f"{sampling.capitalize()} sampling; increments every {interval:g} m/s")
        table = pd.concat([scores.as_table(background_error=error, increment=change), marked])
        tables.append(table.assign(sampling=sampling))
    label = "Background error of zonal wind at level 510 (m/s)"
    figure.colorbar(shading, ax=panels, label=label, shrink=0.6, extend="both")
    shared_legend(figure, 2)
    return figure, pd.concat(tables)


def _runs(stores: Stores, method: str, coverage: int) -> Iterator[tuple[str, xr.Dataset, int]]:
    for sampling, name in experiments(method, coverage).items():
        yield sampling, stores[name], case_of(stores[name], sampling)


def _profile(store: xr.Dataset, case: int) -> pd.DataFrame:
    return scores.profile(store, "u", case)


def _compare(
    stores: Stores,
    coverage: int,
    measure: Callable[[xr.Dataset, int], pd.DataFrame],
    x: str,
    y: str,
    **line: Any,
) -> Exhibit:
    """A panel for each method, with a curve for each sampling."""
    figure, panels = plt.subplots(1, 2, figsize=(8.6, 4.1), sharex=True, sharey=True)
    tables = []
    for axes, method in zip(panels, METHODS, strict=True):
        for sampling, store, case in _runs(stores, method, coverage):
            table = measure(store, case).assign(method=method, sampling=sampling)
            label = labelled(sampling, store, case)
            axes.plot(table[x], table[y], label=label, **LINES[sampling], **line)
            tables.append(table)
        axes.set_title(f"{method}, {coverage}% of an orbit")
    shared_legend(figure, len(SAMPLINGS))
    return figure, pd.concat(tables)


def _snapshot(store: xr.Dataset, sampling: str) -> xr.Dataset | None:
    if "snapshot" not in store.dims:
        return None
    cycle = int(store["snapshot"][0])
    now = store.isel(case=case_of(store, sampling), run=0).sel(snapshot=cycle, cycle=cycle)
    return now if now["truth"].notnull().any() else None


def _mark_sites(axes: Axes, now: xr.Dataset, observations: xr.Dataset) -> pd.DataFrame:
    stations = scores.sites(observations, "rawinsondes")
    lidar = pd.DataFrame(now["targeted_position"].to_pandas()).dropna().assign(group="lidar")
    axes.plot(stations["lon"], stations["lat"], ".", ms=2, color=style.BLACK, label="rawinsondes")
    axes.plot(lidar["lon"], lidar["lat"], "x", color=style.GREEN, mew=1.2, label="lidar", zorder=4)
    return pd.concat([stations, lidar])
