"""From the sums to plain words.

All is judged in units of `z`, a departure over the RMS that it should have, so observations with
different errors can be taken together. An alarm needs a fault that is both large and certain.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from letkf_core.health.rows import POSITIONS
from letkf_core.health.sums import means, statistics

FEWEST = 30  # Used observations of a variable, for any judgement.
FEWEST_AT_A_SITE = 10
TOLERATED_RATIO = 1.2  # Of the departures' RMS to the expected, either way.
TOLERATED_BIAS = 0.25
TOLERATED_BIAS_AT_A_SITE = 0.5
CERTAIN = 3.5  # Standard errors.
MOST_SITES_NAMED = 5
_BLOCKS = 10

Finding = tuple[str, str]  # Its kind and its message.


@dataclass(frozen=True)
class Measured:
    value: float
    error: float

    @property
    def least(self) -> float:
        return self.value - CERTAIN * self.error

    @property
    def most(self) -> float:
        return self.value + CERTAIN * self.error


def findings(by_time: pd.DataFrame, sites: pd.DataFrame | None) -> pd.DataFrame:
    found = []
    for variable, sums in by_time.groupby("variable"):
        if sums["count", "z"].sum() >= FEWEST:
            own = None if sites is None else sites[sites["variable"] == variable]
            found += [(variable, *finding) for finding in _Variable(sums, own).findings()]
    return pd.DataFrame(found, columns=["variable", "kind", "message"])


class _Variable:
    def __init__(self, sums: pd.DataFrame, sites: pd.DataFrame | None) -> None:
        self._sums, total = sums, sums.sum().to_frame().T
        self._table, mean = statistics(total).iloc[0], means(total).iloc[0]
        self._sites = None if sites is None else sites[sites["pairs"] >= FEWEST_AT_A_SITE]
        self._variance = max(mean["z²"] - mean["z"] ** 2, 0.0)
        self._forecast = mean["forecast share"]
        self._bias = self._measured("z", self._variance)

    def findings(self) -> Iterator[Finding]:
        if abs(self._bias.value) > max(TOLERATED_BIAS, CERTAIN * self._bias.error):
            bias = self._table["bias"]
            message = (
                f"The observations are biased against the forecast: on average they lie "
                f"{abs(bias):.3g} {'above' if bias > 0 else 'below'} it. If other instruments "
                "agree with the forecast, correct this one. If they do not, the model drifts."
            )
            yield "bias", message
        size = list(self._size())
        yield from size
        if not any(kind == "spread too small" for kind, _ in size):
            yield from self._biased_sites()

    def _size(self) -> Iterator[Finding]:
        table, variance = self._table, self._variance
        error = self._measured("z²", 2 * variance**2 + 4 * variance * self._bias.value**2).error
        size = Measured(variance - self._between_sites(), error)
        observed = f"Their scatter is {np.sqrt(max(size.value, 0)):.2g} times the expected."
        too_large = size.value > TOLERATED_RATIO**2 and size.least > 1
        lasting, nearby = self._lasting(), self._measured("neighbours", variance**2)
        known = [part for part in (lasting, nearby) if np.isfinite(part.value)]
        # Both are lower bounds of the forecast's error, which leaves the rest to the instrument.
        unexplained = size.value - (1 - self._forecast)
        is_forecasts = too_large and any(
            part.least > 0 and part.value > 0.4 * unexplained for part in known
        )
        lasts = lasting.least > 0 and lasting.value > max(self._forecast, 0.03)
        if is_forecasts or lasts:
            message = (
                f"The spread, {table['spread']:.3g}, is too small: the departures repeat "
                "themselves from one report to the next or between neighbours, as the forecast's "
                f"errors do and an instrument's noise does not. {observed} Try more inflation, a "
                "shorter radius or more members. If the instrument's errors are themselves "
                "correlated, thin its observations."
            )
            yield "spread too small", message
        elif too_large and any(part.most < 0.4 * unexplained for part in known):
            message = (
                f"The stated error, {table['error_std']:.3g}, is too small: the departures are "
                f"large, and as independent of each other as noise. {observed}{self._advice()}"
            )
            yield "error too small", message
        elif too_large:
            message = (
                f"The departures are too large. {observed} The spread or the stated error is too "
                "small, and it takes more cycles or denser observations to tell which."
            )
            yield "departures too large", message
        if size.value < TOLERATED_RATIO**-2 and size.most < 1:
            if size.most < 1 - self._forecast:
                message = (
                    f"The stated error, {table['error_std']:.3g}, is too large: the departures "
                    f"are smaller than that error alone. {observed}{self._advice()}"
                )
                yield "error too large", message
            else:
                message = (
                    f"The departures are too small. {observed} The spread, {table['spread']:.3g}, "
                    f"or the stated error, {table['error_std']:.3g}, is too large. Try less "
                    "inflation first."
                )
                yield "departures too small", message

    def _advice(self) -> str:
        estimate = self._table["estimated_error_std"]
        return f" Desroziers's estimate of the error is {estimate:.3g}." if estimate > 0 else ""

    def _measured(self, name: str, variance: float) -> Measured:
        """The mean of a term. Its error allows for the dependence between observations."""
        total, count = (self._sums[part, name].to_numpy(float) for part in ("sum", "count"))
        total, count = total[count > 0], count[count > 0]
        if count.sum() < FEWEST:
            return Measured(np.nan, np.nan)
        mean, error = total.sum() / count.sum(), np.sqrt(2 * variance / count.sum())
        if len(count) >= 2 * _BLOCKS:  # Long blocks of time are about independent.
            blocks = [block.sum() for block in np.array_split(total - mean * count, _BLOCKS)]
            error = max(error, np.std(blocks, ddof=1) * np.sqrt(_BLOCKS) / count.sum())
        return Measured(mean, error)

    def _lasting(self) -> Measured:
        """The covariance of a site's successive departures, about its own mean."""
        sites = self._sites
        if sites is None or sites.empty:
            return Measured(np.nan, np.nan)
        pairs = sites["pairs"].sum()
        about_mean = sites["product"] - sites["pairs"] * (sites["z"] / sites["count"]) ** 2
        # The mean of a short series takes a share of the variance with it.
        value = (about_mean.sum() + len(sites) * self._variance) / pairs
        return Measured(value, self._variance * np.sqrt(2 / pairs))

    def _between_sites(self) -> float:
        """The share of the variance that is due to a few sites with a bias of their own."""
        sites = self._outstanding_sites()
        if sites is None or self._sites is None or len(sites) > 0.2 * len(self._sites):
            return 0.0
        return float((sites["count"] * sites["gap"] ** 2).sum() / self._sums["count", "z"].sum())

    def _outstanding_sites(self) -> pd.DataFrame | None:
        if self._sites is None or self._sites.empty:
            return None
        sites = self._sites.assign(gap=self._sites["z"] / self._sites["count"] - self._bias.value)
        # Among n sites, the largest chance deviation is about √(2 ln n) standard errors.
        certain = np.sqrt(2 * np.log(len(sites))) + CERTAIN
        limit = (certain * np.sqrt(self._variance / sites["count"])).clip(TOLERATED_BIAS_AT_A_SITE)
        return sites[sites["gap"].abs() > limit].sort_values("gap", key=abs, ascending=False)

    def _biased_sites(self) -> Iterator[Finding]:
        sites = self._outstanding_sites()
        if sites is None:
            return
        for _, site in sites.head(MOST_SITES_NAMED).iterrows():
            bias = site["departure"] / site["count"]
            message = (
                f"The instrument {_name(site)} is biased: its {site['count']:,} reports lie "
                f"{abs(bias):.3g} {'above' if bias > 0 else 'below'} the forecast on average."
            )
            yield "biased site", message
        if len(sites) > MOST_SITES_NAMED:
            yield "biased site", f"So are {len(sites) - MOST_SITES_NAMED:,} more sites."


def _name(site: pd.Series) -> str:
    place = [f"{axis} {site[axis]:g}" for axis in POSITIONS if np.isfinite(site[axis])]
    if site["vertical"]:
        place.append(f"{site['vertical']} {site['level']:g}")
    return " ".join(filter(None, [site["station"], f"at {', '.join(place)}" if place else ""]))
