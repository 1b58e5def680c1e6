"""The measures behind the claims on humidity. A diverged run has an infinite error."""

from collections.abc import Callable

import numpy as np
from exhibits import Stores
from speedy_studies.scores import BLOCKS, squares

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate, bootstrap


def error_ratio(stores: Stores, field: str, stage: str = "analysis") -> Estimate:
    """The first experiment's error over the least of the others'."""
    series = [squares(store, field, stage)[..., 0] for store in stores.values()]
    return bootstrap(lambda first, *others: np.sqrt(first / min(others)), *series, blocks=BLOCKS)


def worst_coupling(stores: Stores, forms: dict[str, list[str]]) -> Estimate:
    """The greatest error coupled over alone. `forms` lists those that count for each field."""
    cases = [(field, form) for field in forms for form in forms[field]]
    return _of_coupling(np.max, stores, cases)


def coupling_over_others(stores: Stores, field: str, form: str, others: list[str]) -> Estimate:
    """The error coupled over alone with `form`, over the least such ratio of the `others`."""
    cases = [(field, each) for each in (form, *others)]
    return _of_coupling(lambda ratios: ratios[0] / ratios[1:].min(), stores, cases)


def _of_coupling(
    statistic: Callable[[Array], float], stores: Stores, cases: list[tuple[str, str]]
) -> Estimate:
    """A statistic of the ratios, coupled over alone, of each field with its form."""
    series = [
        np.concatenate([squares(stores[f"{form}_{way}"], field) for field, form in cases], axis=-1)
        for way in ("coupled", "alone")
    ]

    def of_means(coupled: Array, alone: Array) -> float:
        # That the run to compare with has diverged is no sign that coupling helps.
        return statistic(np.sqrt(coupled / np.where(np.isfinite(alone), alone, np.nan)))

    return bootstrap(of_means, *series, blocks=BLOCKS)
