"""The figures of the study of information content."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from exhibits import Exhibit, Stores
from information_content.patterns import REGIONS, content, in_region
from speedy_studies import scores
from speedy_studies.panels import shared_legend
from speedy_studies.scores import SHOWN
from speedy_studies.smoothing import NOTE, smoothed

from letkf_core.plotting.maps import level_axis, shade_section, world
from letkf_core.plotting.scales import centred
from letkf_core.plotting.style import BLACK, BLUE, VERMILION


def observation_errors(stores: Stores) -> Exhibit:
    observations, nature = stores.values()
    columns = observations[["error_std", "field_variable", "field_level"]].to_dataframe()
    errors = columns.groupby(["field_variable", "field_level"])["error_std"].first()
    area: Any = np.cos(np.radians(nature["lat"]))
    in_time = scores.mean_of_runs(lambda truth: truth.var("step"), nature["truth"])
    variance = in_time.weighted(area).mean(("lat", "lon"))
    figure, panels = plt.subplots(1, 3, figsize=(8.6, 3.6), sharey=True)
    tables = []
    for axes, variable in zip(panels, "uvq", strict=True):
        name, units, factor = SHOWN[variable]
        natural = (scores.by_level(variance, variable) ** 0.5).to_series()
        table = pd.DataFrame({"error": errors[variable], "variability": natural}) * factor
        axes.plot(table["error"], table.index, "o-", color=BLUE, label="observation error")
        label = "30% of the nature run's standard deviation in time"
        axes.plot(0.3 * table["variability"], table.index, "x:", color=BLACK, label=label)
        level_axis(axes, table.index.to_numpy())
        axes.set(xlabel=f"{name.capitalize()} ({units})", xlim=(0, None))
        axes.label_outer()
        tables.append(table.rename_axis("level").reset_index().assign(variable=variable))
    shared_legend(figure, 2)
    return figure, pd.concat(tables)


def network(stores: Stores) -> Exhibit:
    (observations,) = stores.values()
    figure, axes = plt.subplots(figsize=(7, 4))
    world(axes)
    tables = []
    for group, marker, colour in (("rawinsondes", ".", BLACK), ("dense", "+", VERMILION)):
        tables.append(table := scores.sites(observations, group))
        axes.plot(table["lon"], table["lat"], marker, color=colour, label=f"{group} ({len(table)})")
    shared_legend(figure, 2)
    return figure, pd.concat(tables)


def content_and_impact(stores: Stores, content_from: str, panels: list[dict[str, str]]) -> Exhibit:
    """A panel names the `observed` variable, the runs with `fewer` and `more` of its
    observations, and the `scored` variable if that is another."""
    size = (4.9 * len(panels), 6.2)
    figure, grid = plt.subplots(2, len(panels), figsize=size, sharex=True, squeeze=False)
    tables = []
    for (above, below), panel in zip(grid.T, panels, strict=True):
        observed, fewer, more = panel["observed"], panel["fewer"], panel["more"]
        scored = panel.get("scored", observed)
        shaded = content(stores[content_from], observed)
        impact = scores.zonal_rmse(stores[fewer], scored) - scores.zonal_rmse(stores[more], scored)
        shown = smoothed(impact)
        shading = shade_section(above, shaded, cmap="YlOrBr", vmin=0)
        figure.colorbar(shading, label="Per latitude and level")
        above.set(title=f"Information content of the dense {observed}", xlabel="")
        shading = shade_section(below, shown, **centred([shown], 100))
        figure.colorbar(shading, label=scores.error_label(scored, "Rise in RMS error"))
        below.set_title(f"Without the dense {observed}, {NOTE}")
        level_axis(above, impact["level"].to_numpy())  # q is observed on fewer levels than it acts.
        table = scores.as_table(content=shaded, impact=impact, smoothed_impact=shown)
        tables.append(table.assign(**panel))
    return figure, pd.concat(tables)


def shares(stores: Stores) -> Exhibit:
    (store,) = stores.values()
    figure, panels = plt.subplots(1, 3, figsize=(8, 2.9), sharey=True)
    tables, variables = [], ["u", "v", "T", "q", "ps"]
    for axes, region in zip(panels, REGIONS, strict=True):
        inside = in_region(store, region).mean("run")
        total = pd.Series({v: float(scores.by_level(inside, v).sum()) for v in variables})
        share = 100 * total / total.sum()
        axes.bar_label(axes.bar(variables, share.fillna(0), color=BLUE), fmt="%.0f")
        axes.margins(y=0.1)
        axes.set(title=region, xlabel="Observed variable")
        table = {"region": region, "variable": variables, "content": total, "share": share}
        tables.append(pd.DataFrame(table))
    panels[0].set_ylabel("Share of information content (%)")
    return figure, pd.concat(tables)
