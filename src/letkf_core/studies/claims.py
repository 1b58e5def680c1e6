"""A paper's finding, its criterion and the verdict."""

import math

from pydantic import model_validator

from letkf_core.errors import InputError
from letkf_core.studies.estimates import Estimate
from letkf_core.studies.settings.sections import Number, Section

COLUMNS = ["study", "claim", "source", "published", "measured", "low", "high", "verdict"]
# These follow them: whether the paper makes the claim or we do, and why it differs.
EXPLAINING_COLUMNS = ["claimed_by", "cause"]
UNRECORDED = "not recorded"


def explanation(verdict: str, claimed_by: str = "paper", cause: str = UNRECORDED) -> list[str]:
    """The cells of `EXPLAINING_COLUMNS`."""
    return [claimed_by, " ".join(cause.split()) if verdict == "differs" else "none"]


class Criterion(Section):
    """The range that the measured value has to lie in."""

    at_least: Number | None = None
    at_most: Number | None = None

    @model_validator(mode="after")
    def _can_pass_and_can_fail(self) -> "Criterion":
        low, high = self.bounds
        if low > high or (math.isinf(low) and math.isinf(high)):
            raise InputError("needs at_least, at_most or both, in rising order")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.at_least is None else self.at_least
        return low, math.inf if self.at_most is None else self.at_most

    def verdict(self, estimate: Estimate, scale: str) -> str:
        """The whole interval decides: inside the range, outside it, or across its edge."""
        low, high = self.bounds
        if scale == "smoke" or any(math.isnan(value) for value in estimate):
            return "inconclusive"
        if low <= min(estimate) and max(estimate) <= high:
            return "reproduced"
        return "differs" if max(estimate) < low or min(estimate) > high else "inconclusive"
