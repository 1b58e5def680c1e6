"""The method and options of a call on datasets, checked against the ensemble and the network."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from letkf_core.errors import InputError, one_of, positive
from letkf_core.filters.method import Method
from letkf_core.geometry.coarse import solved_distance
from letkf_core.geometry.distance import distance
from letkf_core.geometry.grid import Grid
from letkf_core.geometry.localization import Box
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.warning import warn
from letkf_core.observations.observations import Observations
from letkf_core.observations.screening import SCREENING, Screening

MAX_LOCAL_SITES = 50_000

# The options that `target` and `impact` use. The others do not enter their formulas.
OF_TARGET = (
    "localization",
    "radius",
    "max_observations",
    "vertical",
    "vertical_radius",
    "coupling",
)
OF_IMPACT = (*OF_TARGET, "inflation", *SCREENING)


def chosen_method(
    method: str | type,
    options: Mapping[str, Any],
    among: Collection[str] | None = None,
    in_a_cycle: bool = False,
) -> tuple[Method, Screening]:
    """Apart, since screening is applied to the whole table, and its report shows that."""
    for name in options if among is not None else ():
        one_of("an option", name, among or ())
    screening = Method(method, **options).screening
    chosen = Method(method, **{k: v for k, v in options.items() if k not in SCREENING})
    if not in_a_cycle:
        chosen.check_alone()
    positive("inflation", chosen["inflation"])
    # A forgotten radius must not quietly give a global analysis.
    is_given = options.get("radius") is not None or options.get("localization") is not None
    if chosen.signature.takes("localization") and not is_given:
        raise InputError("radius or localization is needed; localization 'none' is global")
    return chosen, screening


def reach(method: Method, grid: Grid) -> float:
    """No observation beyond this distance counts."""
    if (localization := method["localization"]) is None:
        return math.inf
    return float(localization.reach * (len(grid.names) if isinstance(localization, Box) else 1))


def check_coupling(method: Method, names: Collection[str], observed: Collection[str]) -> None:
    for variable, sources in (method["coupling"] or {}).items():
        one_of("a variable in coupling", variable, names)
        for source in sources:
            one_of(f"what updates {variable} in coupling", source, {*names, *observed})


def check_network(method: Method, layout: Layout, observations: Observations) -> None:
    """Refuse a radius too long for the memory, and warn of one too short for grid or stride."""
    grid, stride = layout.grid, method["stride"]
    sites = grid.locate(observations.position)
    if not len(sites) or method["localization"] is None:
        return
    size, far = method["localization"].reach, reach(method, grid)
    some = sites[:: max(len(sites) // 32, 1)]
    if len(sites) > MAX_LOCAL_SITES:
        sites = np.unique(sites, axis=0)
        most = max(np.sum(distance(grid, sites, site) < size) for site in some)
        if most > MAX_LOCAL_SITES:
            raise InputError(
                f"{most:,} observation sites lie within radius {size:g} of one point; "
                f"the limit is {MAX_LOCAL_SITES:,}, so thin them or reduce the radius"
            )
    some = sites[:: max(len(sites) // 1000, 1)]
    radius = f"{size:g} {layout.distance_units}".strip()
    reaches = solved_distance(grid, 1, some) < far
    if reaches.mean() < 0.5:
        warn(f"the radius, {radius}, is so short that most observations reach no grid point")
    elif lost := np.sum(reaches & (solved_distance(grid, stride, some) >= far)):
        warn(
            f"with stride {stride}, about {100 * lost / len(some):.3g}% of the "
            f"observations have no solved point within the radius, {radius}, and so no "
            "effect; reduce the stride"
        )
