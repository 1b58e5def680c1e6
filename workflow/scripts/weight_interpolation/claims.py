"""The measures behind the claims that are not plain ratios of errors."""

import numpy as np
from channel.cases import estimate, first
from channel.spectra import power
from exhibits import Stores
from weight_interpolation.void import void_squares

from letkf_core.arrays import Array
from letkf_core.studies.estimates import Estimate


def wavenumber_ratio(stores: Stores) -> Estimate:
    """The mean over the channel, at wavenumber zero, has no scale and is left out."""
    full = first(stores, "letkf")
    weights, increment = power(full, "weights"), power(full, "increment", "theta@0")
    wavenumber = weights["wavenumber"].to_numpy()

    def centre(spectrum: Array) -> float:
        return float(spectrum[1:] @ wavenumber[1:] / spectrum[1:].sum())

    return estimate(lambda w, i: centre(w) / centre(i), weights, increment)


def void_reduction(stores: Stores, stride: int) -> Estimate:
    (name,) = stores
    pair = (first(stores, {name: {"method.stride": n}}) for n in (stride, 1))
    squares = [case.scored(void_squares(case)) for case in pair]
    return estimate(lambda sparse, full: 1 - np.sqrt(sparse / full), *squares)
