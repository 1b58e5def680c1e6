"""Sums that can be added up from cycle to cycle, and the statistics that follow from them."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from letkf_core.health.departures import normal_crps

NORMAL_BINS = 10


def terms(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's share in the sums; NaN where it has none."""
    used = rows["used"]
    before, after = rows["background_departure"], rows["analysis_departure"]
    spread, error = rows["background_spread"], rows["error_std"]
    values = {
        "departure": before,
        "departure²": before**2,
        "error²": error**2,
        "spread²": spread**2,
        "expected": rows["expected"],
        "z": rows["z"],
        "z²": rows["z"] ** 2,
        "forecast share": rows["forecast"] / rows["expected"],
        "analysis": after,
        "analysis²": after**2,
        # Desroziers's relations hold only for what the analysis has seen.
        "error estimate": (after * before).mask(rows["monitored"]),
        "background estimate": ((before - after) * before).mask(rows["monitored"]),
        "monitored": rows["monitored"].astype(float),
        "crps": rows["crps"].fillna(pd.Series(normal_crps(before.values, spread.values))),
        "self_sensitivity": rows["self_sensitivity"],
        "impact": rows["impact"],
    }
    return pd.DataFrame(values).where(used).replace([np.inf, -np.inf], np.nan).assign(given=1.0)


def summed(values: pd.DataFrame, keys: list[pd.Series]) -> pd.DataFrame:
    """The columns `("sum", name)` and `("count", name)`, for each group."""
    groups = values.groupby(keys, dropna=False)
    return pd.concat({"sum": groups.sum(), "count": groups.count()}, axis=1)


def added(old: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    if old is None:
        return new
    return pd.concat([old, new]).groupby(list(new.index.names), dropna=False).sum()


def means(sums: pd.DataFrame) -> pd.DataFrame:
    return sums["sum"] / sums["count"].where(sums["count"] > 0)


def statistics(sums: pd.DataFrame) -> pd.DataFrame:
    """The columns of `Health.table`."""
    mean, total = means(sums), sums["sum"].where(sums["count"] > 0)
    root = mean.where(mean >= 0) ** 0.5  # A few observations can give a negative variance.
    return pd.DataFrame(
        {
            "given": sums["count", "given"],
            "used": sums["count", "departure"],
            "monitored": sums["sum", "monitored"].astype(int),
            "bias": mean["departure"],
            "rms": root["departure²"],
            "expected_rms": root["expected"],
            "ratio": root["z²"],
            "spread": root["spread²"],
            "error_std": root["error²"],
            "analysis_bias": mean["analysis"],
            "analysis_rms": root["analysis²"],
            "estimated_spread": root["background estimate"],
            "estimated_error_std": root["error estimate"],
            "crps": mean["crps"],
            "information": total["self_sensitivity"],
            "impact": total["impact"],
        }
    )


def rank_counts(rows: pd.DataFrame) -> pd.DataFrame:
    """Without members, `members` is 0 and the rank is the tenth of the normal distribution."""
    rows = rows[rows["used"] & rows["z"].notna()]
    has_rank = rows["rank"].notna() & rows["members"].notna()
    tenth = np.minimum(np.floor(ndtr(rows["z"]) * NORMAL_BINS), NORMAL_BINS - 1)
    members = rows["members"].where(has_rank, 0).astype(int)
    rank = rows["rank"].where(has_rank, tenth).astype(int)
    return rows.groupby([rows["variable"], members, rank]).size().to_frame("count")


def rounded_levels(levels: pd.Series) -> pd.Series:
    """To three figures, so that the number of levels stays bounded."""
    with np.errstate(divide="ignore"):
        unit = (10.0 ** (np.floor(np.log10(levels.abs())) - 2)).where(levels != 0, 1.0)
    return ((levels / unit).round() * unit).round(12)


def in_layers(sums: pd.DataFrame, most: int) -> pd.DataFrame:
    """Sums by level, where neighbours are merged until a variable has at most `most` of a kind."""
    keys = sums.index.to_frame(index=False)
    kinds = [keys["variable"], keys["vertical"]]
    given = pd.Series(sums["count", "given"].to_numpy())
    below = (given.groupby(kinds).cumsum() - given) / given.groupby(kinds).transform("sum")
    few = given.groupby(kinds).transform("size") <= most
    layer = [*kinds, given.groupby(kinds).cumcount().where(few, np.floor(below * most))]
    middle = (keys["level"] * given).groupby(layer).transform("sum")
    middle /= given.groupby(layer).transform("sum")
    keys["level"] = keys["level"].where(few, middle)
    return sums.set_axis(pd.MultiIndex.from_frame(keys)).groupby(list(keys), dropna=False).sum()
