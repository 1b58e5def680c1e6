"""The numbers behind this study's claims and figures."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from exhibits import Stores
from lorenz40.stores import recorded, sensitivity_series

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap, root_mean, squared_error
from letkf_core.studies.stores.store import settings_of

# The first two cases of each network's sweep, which have the thesis's inflation.
LETKF, ETKF = 0, 1


def sensitivity(stores: Stores, case: int = LETKF) -> Estimate:
    (store,) = stores.values()
    return bootstrap(lambda mean: mean[case], sensitivity_series(store))


def sensitivity_at_least_error(stores: Stores) -> Estimate:
    """That of the sweep's most accurate case."""
    (store,) = stores.values()
    squares = squared_error(store).isel(field=0)
    return bootstrap(
        lambda values, errors: values[np.argmin(errors)], sensitivity_series(store), squares
    )


def largest_gap(stores: Stores) -> Estimate:
    return bootstrap(
        lambda *means: np.max([abs(mean[LETKF] / mean[ETKF] - 1) for mean in means]),
        *(sensitivity_series(store) for store in stores.values()),
    )


def smallest_rise(stores: Stores) -> Estimate:
    def rise(*means: Array) -> float:
        values, errors = np.reshape([mean[LETKF] for mean in means], (2, -1))
        return float(np.diff(values[np.argsort(errors)]).min())

    values = [sensitivity_series(store) for store in stores.values()]
    squares = [squared_error(store).isel(field=0) for store in stores.values()]
    return bootstrap(rise, *values, *squares)


def case_table(store: xr.Dataset) -> pd.DataFrame:
    """One row for each case, from the runs that did not diverge."""
    values = sensitivity_series(store)
    squares = recorded(store, "analysis_rmse", "cycle") ** 2
    spreads = recorded(store, "analysis_spread", "cycle") ** 2
    factors = recorded(store, "inflation_series", "cycle")
    counts = recorded(store, "observation_count_series", "cycle", "group").sum("group", min_count=1)
    rows = []
    for number, case in enumerate(settings_of(store)["cases"]):
        fixed = case["inflation"].get("multiplicative")
        row = {
            "observations": float(counts.max()),
            "method": "LETKF" if case["method"]["localization"] else "ETKF",
            "scheme": _scheme(case["inflation"]),
            "inflation": fixed["factor"] if fixed else float(factors[..., number].mean()),
            "spread": float(np.sqrt(spreads[..., number].mean())),
            "diverged": int(store["diverged_at"].isel(case=number).notnull().sum()),
        }
        for name, estimate in (
            ("self_sensitivity", bootstrap(float, values[..., number])),
            ("rmse", root_mean(squares[..., number])),
        ):
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def _scheme(inflation: dict[str, Any]) -> str:
    if "adaptive" not in inflation:
        return "fixed ρ"
    (low, high), limited = inflation["adaptive"]["limits"], inflation["adaptive"]["limited"]
    if limited == "factor":
        return "estimates of ρ not clipped"
    return f"estimates of ρ clipped to {low:g}–{high:g}"
