"""The measure behind the claims on humidity. A diverged run has an infinite error."""

import numpy as np
from exhibits import Stores
from speedy_studies.scores import BLOCKS, squares

from letkf_core.studies.estimates import Estimate, bootstrap


def error_ratio(stores: Stores, field: str, stage: str = "analysis") -> Estimate:
    """The first experiment's error over the least of the others'."""
    series = [squares(store, field, stage)[..., 0] for store in stores.values()]
    return bootstrap(lambda first, *others: np.sqrt(first / min(others)), *series, blocks=BLOCKS)
