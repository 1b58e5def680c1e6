"""The measures behind the claims that are not plain ratios of errors."""

import numpy as np
import xarray as xr
from channel.cases import MID_LEVEL_PV, Case, Choice, cases, estimate, first
from channel.claims import over_the_best
from exhibits import Stores
from lekf_vs_3dvar.forecasts import forecast_squares
from lekf_vs_3dvar.sensitivity import SWEEPS, level_correlation, patch_series
from lekf_vs_3dvar.spectra import QUANTITIES, quantity_power

from letkf_core.errors import InputError
from letkf_core.studies.estimates import Estimate


def gain_kept(stores: Stores, of: str = "lekf_forecast", over: str = "var3d_forecast") -> Estimate:
    squares = [forecast_squares(stores[name]) for name in (of, over)]
    return estimate(lambda lekf, var: np.sqrt(lekf[-1] / var[-1] / (lekf[0] / var[0])), *squares)


def swings(stores: Stores, of: str = "lekf", over: str = "var3d") -> Estimate:
    """The error's standard deviation in time over its mean: the LEKF's over 3D-Var's."""
    squares = [first(stores, name).squares([MID_LEVEL_PV]) for name in (of, over)]
    moments = [xr.concat([one**0.5, one], "power").transpose(..., "power") for one in squares]

    def swing(mean: float, square: float) -> float:
        return float(np.sqrt(square / mean**2 - 1))

    # A single cycle has no swing, and then the ratio is NaN.
    return estimate(lambda lekf, var: np.divide(swing(*lekf), swing(*var)), *moments)


def worst_band(stores: Stores) -> Estimate:
    """The largest ratio of the LEKF's RMS error to 3D-Var's, over the bands of Figure 6."""

    def bands(case: Case) -> xr.DataArray:
        spectra = [quantity_power(case, "analysis_error", quantity) for quantity in QUANTITIES]
        return case.scored(xr.concat(spectra, "quantity"))

    both = [bands(first(stores, name)) for name in ("lekf", "var3d")]
    return estimate(lambda lekf, var: np.sqrt(np.max(lekf / var)), *both)


def growth(stores: Stores, of: Choice, over: Choice) -> Estimate:
    """The ratio of two cases' errors in the second half of the time, over that in the first."""
    pair = xr.align(*(first(stores, choice).squares([MID_LEVEL_PV]) for choice in (of, over)))
    half = pair[0].sizes["cycle"] // 2
    early = [one[:, :half] for one in pair]
    late = [one[:, -half:].assign_coords(cycle=early[0]["cycle"].to_numpy()) for one in pair]
    return estimate(lambda a, b, c, d: np.sqrt(a / b / (c / d)), *late, *early)


def best_patch(stores: Stores, half_width: float) -> Estimate:
    every = [*cases(stores, "lekf"), *cases(stores, "patch_sizes")]
    by_size = {case["method.localization.half_width"]: case for case in every}
    if half_width not in by_size:
        raise InputError(f"a claim needs a case with the half-width {half_width}")
    return over_the_best(by_size.pop(half_width), list(by_size.values()), [MID_LEVEL_PV])


def explained(stores: Stores) -> Estimate:
    return estimate(float, _share(first(stores, "lekf")))


def explained_step(stores: Stores, sweep: str, through: list[float]) -> Estimate:
    """The least rise of the explained share from one of a sweep's values to the next."""
    setting = SWEEPS[sweep][0]
    by_value = {case[setting]: case for case in (*cases(stores, "lekf"), *cases(stores, sweep))}
    if lacking := [value for value in through if value not in by_value]:
        raise InputError(f"a claim needs a case with {setting} {lacking[0]}")
    return estimate(lambda *shares: np.diff(shares).min(), *(_share(by_value[v]) for v in through))


def explained_where_large(stores: Stores) -> Estimate:
    """The share at the tenth of the points with the largest mid-level errors, less that at all."""
    lekf = first(stores, "lekf")
    cycles = sorted(lekf["diagnostics.patches.at"])
    share = lekf.recorded("explained_map", explained_cycle=cycles, **lekf.axes)
    where = {"snapshot": cycles, "snapshot_field": [MID_LEVEL_PV], **lekf.axes}
    error = abs(lekf.recorded("background_mean", **where) - lekf.recorded("truth", **where))
    error = error.isel(snapshot_field=0, drop=True).rename(snapshot="explained_cycle")
    large = error > error.quantile(0.9, ("y", "x"), skipna=False).drop_vars("quantile")
    excess = share.where(large).mean(("y", "x")) - share.mean(("y", "x"))
    return estimate(float, lekf.scored(excess.rename(explained_cycle="cycle"), diverged=np.nan))


def _share(case: Case) -> xr.DataArray:
    return case.scored(patch_series(case, "explained"), diverged=np.nan)


def neighbour_correlation(stores: Stores) -> Estimate:
    return estimate(lambda c: np.diag(c, 1).mean(), level_correlation(first(stores, "lekf")))


def correlation_fall(stores: Stores) -> Estimate:
    correlation = level_correlation(first(stores, "lekf"))
    return estimate(lambda c: abs(np.diag(c, 2)).mean() / abs(np.diag(c, 1)).mean(), correlation)
