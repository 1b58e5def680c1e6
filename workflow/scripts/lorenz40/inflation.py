"""Another reading of the thesis's adaptive inflation, to show why a claim differs."""

from typing import Any

from letkf_core.studies.components.inflation.adaptive import RecordedAdaptive


class OfPerturbations(RecordedAdaptive):
    """The thesis's factor 1 + δ multiplies the perturbations, so its square the covariance."""

    def after_forecast(self, now: Any) -> None:
        super().after_forecast(now)
        now.options.inflation = now.options.inflation**2
