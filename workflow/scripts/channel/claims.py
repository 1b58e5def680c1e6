"""The measure behind most claims of the channel studies."""

from collections.abc import Sequence

import numpy as np
from channel.cases import PV, Case, Choice, cases, first, positive
from exhibits import Stores

from letkf_core.studies.estimates import Estimate


def ratio(stores: Stores, of: Choice, over: Choice, fields: Sequence[str] = PV) -> Estimate:
    """The RMS analysis error `of` one case `over` the least of some others."""
    return over_the_best(first(stores, of), cases(stores, over), fields)


def over_the_best(case: Case, others: list[Case], fields: Sequence[str]) -> Estimate:
    squares = [one.squares(fields) for one in (case, *others)]
    return positive(lambda own, *rest: np.sqrt(own / min(rest)), *squares)
