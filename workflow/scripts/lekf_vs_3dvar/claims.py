"""The measures behind the claims that are not plain ratios of errors."""

import numpy as np
from channel.cases import MID_LEVEL_PV, cases, estimate, first
from channel.claims import over_the_best
from exhibits import Stores
from lekf_vs_3dvar.forecasts import forecast_squares
from lekf_vs_3dvar.sensitivity import level_correlation, patch_series

from letkf_core.errors import InputError
from letkf_core.studies.estimates import Estimate


def gain_kept(stores: Stores) -> Estimate:
    squares = [forecast_squares(stores[f"{name}_forecast"]) for name in ("lekf", "var3d")]
    return estimate(lambda lekf, var: np.sqrt(lekf[-1] / var[-1] / (lekf[0] / var[0])), *squares)


def best_patch(stores: Stores, half_width: float) -> Estimate:
    every = [*cases(stores, "lekf"), *cases(stores, "patch_sizes")]
    by_size = {case["method.localization.half_width"]: case for case in every}
    if half_width not in by_size:
        raise InputError(f"a claim needs a case with the half-width {half_width}")
    return over_the_best(by_size.pop(half_width), list(by_size.values()), [MID_LEVEL_PV])


def explained(stores: Stores) -> Estimate:
    lekf = first(stores, "lekf")
    return estimate(float, lekf.scored(patch_series(lekf, "explained"), diverged=np.nan))


def neighbour_correlation(stores: Stores) -> Estimate:
    return estimate(lambda c: np.diag(c, 1).mean(), level_correlation(first(stores, "lekf")))


def correlation_fall(stores: Stores) -> Estimate:
    correlation = level_correlation(first(stores, "lekf"))
    return estimate(lambda c: abs(np.diag(c, 2)).mean() / abs(np.diag(c, 1)).mean(), correlation)
