"""The measures behind the claims that are not plain ratios of errors."""

import numpy as np
import xarray as xr
from channel.cases import MID_LEVEL_PV, Case, Choice, cases, estimate, first
from channel.spectra import power
from exhibits import Stores
from weight_interpolation.void import void_squares

from letkf_core.arrays import Array
from letkf_core.errors import one_of
from letkf_core.studies.estimates import Estimate

GROUND_THETA = "theta@0"
# Global wavenumbers above the first and up to the second. The mean over the channel is no wave.
WAVES = {"long": (0, 15), "medium": (15, 50), "short": (50, np.inf)}
PICKS = {"least": min, "greatest": max}


def worst_ratio(stores: Stores, of: list[str], over: str) -> Estimate:
    """The largest analysis error among all cases `of` some experiments, `over` that of another."""
    own = [case.squares() for name in of for case in cases(stores, name)]
    rival = first(stores, over).squares()
    return estimate(lambda rival, *own: np.sqrt(max(own) / rival), rival, *own)


def lead_lost(stores: Stores, of: Choice, full: str, rival: str) -> Estimate:
    """0 if the error `of` a case is that of the `full` analysis, and 1 if it is the `rival`'s."""

    def share(own: float, best: float, worst: float) -> float:
        return float((own**0.5 - best**0.5) / (worst**0.5 - best**0.5))

    return estimate(share, *(first(stores, choice).squares() for choice in (of, full, rival)))


def increment_correlation(
    stores: Stores, field: str = MID_LEVEL_PV, full: str = "letkf", sparse: str = "weights"
) -> Estimate:
    """The least, over the cases of `sparse`, of the time-mean correlation of their maps."""

    def increments(case: Case) -> xr.DataArray:
        cycles = case.data["cycle"].to_numpy()
        where = {"snapshot": cycles[cycles > case["burn_in"]], "snapshot_field": [field]}
        after, before = (
            case.recorded(f"{stage}_mean", **where, **case.axes).isel(snapshot_field=0)
            for stage in ("analysis", "background")
        )
        return (after - before).dropna("snapshot", how="all")

    whole = increments(first(stores, full))
    alike = [xr.corr(increments(case), whole, ("y", "x")) for case in cases(stores, sparse)]
    return estimate(lambda *means: min(means), *alike)


def wavenumber_ratio(stores: Stores) -> Estimate:
    """The mean over the channel, at wavenumber zero, has no scale and is left out."""
    full = first(stores, "letkf")
    weights, increment = power(full, "weights"), power(full, "increment", GROUND_THETA)
    wavenumber = weights["wavenumber"].to_numpy()

    def centre(spectrum: Array) -> float:
        return float(spectrum[1:] @ wavenumber[1:] / spectrum[1:].sum())

    return estimate(lambda w, i: centre(w) / centre(i), weights, increment)


def error_growth(stores: Stores, waves: str, full: str = "letkf") -> Estimate:
    """The power of the full analysis's error in some `waves`, over that of its background's."""
    case = first(stores, full)
    errors = (_in_waves(case, f"{stage}_error", [waves]) for stage in ("analysis", "background"))
    return estimate(lambda after, before: after[0] / before[0], *errors)


def power_ratio(
    stores: Stores, of: Choice, spectrum: str, waves: list[str], full: str = "letkf"
) -> Estimate:
    """The power `of` one case over that of the full analysis, the least among the `waves`."""
    pair = (_in_waves(first(stores, choice), spectrum, waves) for choice in (of, full))
    return estimate(lambda own, whole: min(own / whole), *pair)


def _in_waves(case: Case, spectrum: str, waves: list[str]) -> xr.DataArray:
    """`(run, spectrum_cycle, waves)`."""
    values = power(case, spectrum, None if spectrum == "weights" else GROUND_THETA)
    wavenumber, sums = values["wavenumber"], []
    for above, up_to in (WAVES[one_of("waves: an entry", name, WAVES)] for name in waves):
        inside = values.sel(wavenumber=(wavenumber > above) & (wavenumber <= up_to))
        sums.append(inside.sum("wavenumber", skipna=False))
    return xr.concat(sums, "waves").transpose(..., "waves")


def void_ratio(stores: Stores) -> Estimate:
    """The full analysis's error in the void, over that with all stations."""
    pair = first(stores, {"void": {"method.stride": 1}}), first(stores, "letkf")
    return estimate(lambda void, whole: np.sqrt(void / whole), *map(_in_void, pair))


def void_reduction(stores: Stores, stride: int) -> Estimate:
    """The share of the full analysis's error in the void that weights from `stride` remove."""
    (name,) = stores
    pair = (first(stores, {name: {"method.stride": n}}) for n in (stride, 1))
    return estimate(_removed, *map(_in_void, pair))


def void_gain(stores: Stores, pick: str) -> Estimate:
    """The least or the greatest such share among the strides of the one store."""
    (name,) = stores
    full = _in_void(first(stores, {name: {"method.stride": 1}}))
    sparse = [_in_void(case) for case in cases(stores, name) if case["method.stride"] > 1]
    chosen = PICKS[one_of("pick", pick, PICKS)]
    return estimate(lambda full, *own: chosen(_removed(one, full) for one in own), full, *sparse)


def _in_void(case: Case) -> xr.DataArray:
    return case.scored(void_squares(case))


def _removed(sparse: float, full: float) -> float:
    return float(1 - np.sqrt(sparse / full))
