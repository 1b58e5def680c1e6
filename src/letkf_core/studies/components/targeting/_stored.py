"""What targeting reads from another experiment's store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.stores.store import model_coordinates, settings_of

_KEY = "targeting.sites.source"


@dataclass
class StoredPositions:
    by_cycle: dict[int, Array]
    width: int
    diverged_at: float

    def at(self, cycle: int) -> Array | None:
        """The sites of one cycle, or None if the source had diverged by then."""
        if cycle >= self.diverged_at:
            return None
        if cycle not in self.by_cycle:
            raise InputError(f"{_KEY} has no targeted sites at cycle {cycle}")
        sites = self.by_cycle[cycle]
        return sites[~np.isnan(sites).any(axis=1)]


def stored_positions(key: str | None, case: int, setup: Setup) -> StoredPositions:
    source, settings = _open(key, case, setup)
    if "sites" not in settings.targeting:
        raise InputError(f"{_KEY} has no targeting, so there is nothing to replay")
    if settings.steps_per_cycle != setup.experiment.steps_per_cycle:
        raise InputError(f"{_KEY} must have the same steps_per_cycle")
    if settings.last_cycle < setup.experiment.last_cycle:
        raise InputError(f"{_KEY} ends at cycle {settings.last_cycle}, before this experiment")
    diverged_at = float(source["diverged_at"])
    if "targeted_position" not in source:
        return StoredPositions({}, 1, diverged_at)
    positions = source["targeted_position"].transpose("cycle", "target", "axis").to_numpy()
    by_cycle = dict(zip(source["cycle"].to_numpy().tolist(), positions, strict=True))
    return StoredPositions(by_cycle, positions.shape[1], diverged_at)


def stored_variance(key: str | None, case: int, setup: Setup) -> Array:
    """The time mean of the background variance, `(field, *grid)`."""
    source, _ = _open(key, case, setup)
    if "background_variance" not in source or source["background_variance"].isnull().all():
        raise InputError(
            f"{_KEY} has no time mean of spread: it needs an ensemble, "
            "diagnostics.fields.time_means, and not to diverge during the burn-in"
        )
    return source["background_variance"].transpose("field", *setup.model.grid.names).to_numpy()


def stored_impacts(
    key: str, case: int, setup: Setup, form: str, known_by: int, groups: list[str]
) -> Array | None:
    """`(cycle, group, field, *grid)` verified by `known_by`; None if the source had diverged."""
    source, settings = _open(key, case, setup, "targeting.denial")
    impact: Any = settings.diagnostics.get("impact")
    if impact is None or not impact.maps or form not in impact.forms:
        raise InputError(
            f"targeting.denial.source needs diagnostics.impact with maps and the form {form}"
        )
    if source["diverged_at"] <= known_by:
        return None
    if (name := f"{form}_impact_map") not in source:
        return np.empty(0)
    maps = source[name].sel(cycle=slice(known_by - impact.lead)).dropna("cycle", how="all")
    maps = maps.reindex(group=groups).fillna(0)
    return maps.transpose("cycle", "group", "field", *setup.model.grid.names).to_numpy()


def _open(
    key: str | None, case: int, setup: Setup, where: str = "targeting.sites"
) -> tuple[xr.Dataset, Experiment]:
    store = setup.stores.open(str(key))
    if store.attrs["kind"] != "assimilation":
        raise InputError(
            f"{where}.source must be an experiment, got a store of {store.attrs['kind']}"
        )
    cases = settings_of(store)["cases"]
    if case >= len(cases):
        raise InputError(f"{where}.case is {case}, but the source has {len(cases)} cases")
    if setup.run >= store.sizes["run"]:
        raise InputError(f"{where}.source has only {store.sizes['run']} runs")
    axes = {**setup.model.grid.axes, "field": model_coordinates(setup.model)["field"]}
    if not all(np.array_equal(store.get(name, ()), values) for name, values in axes.items()):
        raise InputError(f"{where}.source must have the same grid and fields")
    return store.isel(case=case, run=setup.run), Experiment.model_validate(cases[case])
