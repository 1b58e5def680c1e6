"""How large and how repeatable each pattern of impact is, beside its correlations."""

from typing import Any

import numpy as np
import pandas as pd
from exhibits import Stores
from information_content.patterns import compared, correlations, with_content_and_latitude

from letkf_core.arrays import Array


def agreement(stores: Stores, comparisons: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """A comparison names the runs with `fewer` and `more` sites, and the options of its claim."""
    return pd.DataFrame(
        {"comparison": name, **_row(stores, **options)} for name, options in comparisons.items()
    )


def _row(stores: Stores, fewer: str, more: str, **options: Any) -> dict[str, float]:
    predictors, series = compared({name: stores[name] for name in (fewer, more)}, **options)
    middle, area = series[0].shape[1] // 2, np.cos(np.radians(predictors[1]))

    def errors(cycles: slice) -> list[Array]:
        return [np.sqrt(squares[:, cycles].mean(axis=(0, 1))) for squares in series]

    without, with_sites = errors(slice(None))
    first, second = (np.subtract(*errors(half)) for half in (slice(middle), slice(middle, None)))
    impact = without - with_sites
    own, of_latitude = with_content_and_latitude(impact, predictors)
    ratio = np.average(without, weights=area) / np.average(with_sites, weights=area)
    return {
        "error_without_over_with": ratio,
        "correlation_with_content": own,
        # Each circle of latitude has as many sites, so they crowd towards the poles.
        "correlation_with_content_per_area": correlations(impact, predictors[:1] / area, area)[0],
        "correlation_with_latitude": of_latitude,
        "correlation_between_halves": correlations(first, second[None], area)[0],
    }
