"""Forwards the released names of `letkf_core.studies.estimates`."""

from letkf_core.studies.estimates import RESAMPLES, Estimate, bootstrap, squared_error

__all__ = ["RESAMPLES", "Estimate", "bootstrap", "squared_error"]
