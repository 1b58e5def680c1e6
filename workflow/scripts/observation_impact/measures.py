"""The numbers behind this study's claims and figures."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from lorenz40.stores import recorded

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap, squared_error
from letkf_core.studies.stores.store import settings_of

FORMS = ("ensemble", "efso", "adjoint")


def actual(store: xr.Dataset) -> xr.DataArray:
    """The change in error, `(run, cycle)`."""
    return recorded(store, "error_change", "cycle").isel(case=0, drop=True)


def total(store: xr.Dataset, form: str) -> xr.DataArray:
    """Its estimate, `(run, cycle)`."""
    if form == "uncorrected":
        return by_point(store, form).sum("x", min_count=1)
    series = recorded(store, f"{form}_impact_series", "cycle", "group")
    return series.sum("group", min_count=1).isel(case=0, drop=True)


def by_point(store: xr.Dataset, form: str) -> xr.DataArray:
    """`(run, cycle, x)`."""
    if form == "uncorrected":  # It is not recorded by group.
        return recorded(store, "uncorrected_impact_map", "cycle", "x").isel(case=0, drop=True)
    maps = recorded(store, f"{form}_impact_map", "cycle", "group", "x")
    return maps.sum("group", min_count=1).isel(case=0, drop=True)


def explained(stores: Stores, form: str) -> Estimate:
    def least(*moments: Array) -> float:
        return float(np.min([1 - miss / (square - mean**2) for miss, square, mean in moments]))

    def terms(store: xr.Dataset) -> Array:
        change = actual(store)
        return np.stack([(total(store, form) - change) ** 2, change**2, change], axis=-1)

    return bootstrap(least, *map(terms, stores.values()))


def explained_table(stores: Stores) -> pd.DataFrame:
    rows = [
        (
            name,
            form,
            *explained({name: store}, form),
            float(total(store, form).mean()),
            float(actual(store).mean()),
        )
        for name, store in stores.items()
        for form in FORMS
    ]
    columns = ["case", "form", "explained", "low", "high", "mean_estimate", "mean_actual"]
    return pd.DataFrame(rows, columns=columns)


def harm(stores: Stores, point: int, forms: list[str]) -> Estimate:
    def margin(impact: Array) -> float:
        return float(impact[point - 1] - np.delete(impact, point - 1).max(initial=0))

    return _least_margin(stores, forms, margin)


def help_of_neighbours(stores: Stores, point: int, forms: list[str]) -> Estimate:
    def margin(impact: Array) -> float:
        neighbours = [point - 2, point % len(impact)]
        return float(np.delete(impact, neighbours).min() - impact[neighbours].mean())

    return _least_margin(stores, forms, margin)


def gain_of_neighbours(stores: Stores, point: int, forms: list[str]) -> Estimate:
    """The least ratio of a neighbour's impact in the first store to that in the second."""
    faulty, normal = stores.values()
    neighbours = [point - 2, point % faulty.sizes["x"]]
    impacts = (
        np.stack([by_point(store, form).isel(x=neighbours) for form in forms], axis=-1)
        for store in (faulty, normal)
    )
    return bootstrap(lambda first, second: np.min(first / second), *impacts)


def gap_elsewhere(stores: Stores, point: int, form: str = "ensemble") -> Estimate:
    """The RMS difference from the adjoint's impacts at the other points, over their RMS."""
    (store,) = stores.values()
    return bootstrap(
        lambda own, adjoint: np.linalg.norm(own - adjoint) / np.linalg.norm(adjoint),
        *(by_point(store, name).drop_sel(x=point) for name in (form, "adjoint")),
    )


def signal_ratio(stores: Stores, point: int, form: str = "ensemble") -> Estimate:
    pairs = [
        np.stack([by_point(store, name).sel(x=point) for name in (form, "adjoint")], axis=-1)
        for store in stores.values()
    ]
    return bootstrap(lambda *means: np.min([first / second for first, second in means]), *pairs)


def denial_ratio(stores: Stores, case: str, hours: float) -> Estimate:
    after = denied_after(stores[f"{case}_denied"])
    pair = [later_squares(stores[f"{name}_forecasts"], after) for name in (f"{case}_denied", case)]
    at_lead = [squares.swap_dims(lead="lead_hours").sel(lead_hours=hours) for squares in pair]
    return bootstrap(lambda without, with_all: np.sqrt(without / with_all), *at_lead)


def denied_after(store: xr.Dataset) -> int:
    return int(settings_of(store)["cases"][0]["targeting"]["denial"]["after"])


def denied_points(store: xr.Dataset) -> list[int]:
    """Those that any run dropped."""
    count = recorded(store, "denied_count", "group", "x").sum(["run", "group", "case"])
    return [int(x) for x in count["x"][count > 0]]


def later_squares(forecasts: xr.Dataset, after: int) -> xr.DataArray:
    """Squared errors against the truth, `(run, cycle, lead)`, of forecasts from after a cycle."""
    squares = squared_error(forecasts, "forecast_rmse").isel(case=0, field=0)
    return squares.sel(cycle=squares["cycle"] > after)


def _least_margin(stores: Stores, forms: list[str], margin: Callable[[Array], float]) -> Estimate:
    (store,) = stores.values()
    return bootstrap(
        lambda *means: np.min([margin(mean) / abs(mean.mean()) for mean in means]),
        *(by_point(store, form) for form in forms),
    )
