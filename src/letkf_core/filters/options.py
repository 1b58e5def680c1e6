"""The one list of options. `analyse`, `cycle`, `datasets`, the command and YAML all read it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.errors import InputError, one_of, positive, whole_number
from letkf_core.filters.constraints import Bounds, read_bounds, read_names, read_transform
from letkf_core.filters.inputs import fraction
from letkf_core.filters.parameters import Kind, read_parameters, read_spreads
from letkf_core.geometry.interpolation import NODES_PER_AXIS
from letkf_core.geometry.localization import GaspariCohn, refuse_cap
from letkf_core.geometry.tapers import KINDS, read_taper
from letkf_core.observations.boxes import GivenSizes, read_sizes


class Option(NamedTuple):
    default: Any
    kind: Any  # What text becomes, in a flag or in YAML.
    read: Callable[[str, Any], Any]  # Given a label and a value, it checks and converts that.
    help: str


def _inflation(label: str, value: Any) -> Any:
    """An array is checked against the ensemble, by the filter."""
    return positive(label, value) if np.isscalar(value) or value is None else value


def _coupling(label: str, value: Any) -> dict[str, list[str]] | None:
    if not value:
        return None
    if not (isinstance(value, Mapping) and all(isinstance(v, Collection) for v in value.values())):
        raise InputError(f"{label} must map a variable to those that may update it, got {value!r}")
    return {name: [by] if isinstance(by, str) else list(by) for name, by in value.items()}


def _switch(label: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{label} must be true or false, got {value!r}")
    return bool(value)


OPTIONS = {
    "localization": Option(
        None,
        Any,
        read_taper,
        f"How an observation's weight falls with distance: {', '.join(KINDS)} or none, as in "
        "gaussian:500. In km on the sphere, or else in the axes' units.",
    ),
    "radius": Option(
        None, float, positive, "Short for the localization gaspari_cohn, which is zero from here."
    ),
    "max_observations": Option(
        None, int, whole_number, "Of the observations within reach, use only the nearest so many."
    ),
    "vertical": Option(
        None,
        Any,
        read_taper,
        "The localization in the vertical: in ln p on pressure levels, or the levels' units.",
    ),
    "vertical_radius": Option(None, float, positive, "Short for gaspari_cohn in the vertical."),
    "coupling": Option(
        None,
        dict[str, list[str]],
        _coupling,
        "For a variable, the only observed variables that may update it.",
    ),
    "stride": Option(
        1, int, whole_number, "Solve at every n-th point and interpolate the weights."
    ),
    "interpolation": Option(
        "linear",
        str,
        partial(one_of, choices=NODES_PER_AXIS),
        "Of the weights, with a stride: linear or cubic.",
    ),
    "square_root": Option(
        "symmetric",
        str,
        partial(one_of, choices=("symmetric", "nonsymmetric")),
        "symmetric, or nonsymmetric for the root of Bishop et al. (2001).",
    ),
    "sum_by_site": Option(
        False,
        bool,
        _switch,
        "Sum each site's observations once. Quicker where sites have several, as soundings do, "
        "but takes 4 k² bytes for each site and level with k members. It changes only rounding.",
    ),
    "inflation": Option(1.0, float, _inflation, "Multiplies the background covariance."),
    "rtps": Option(0.0, float, fraction, "Relaxation to the prior spread, from 0 to 1."),
    "rtpp": Option(0.0, float, fraction, "Relaxation to the prior perturbations, from 0 to 1."),
    "gross_error": Option(
        None, float, positive, "Leave out departures above this many times their expected size."
    ),
    "k_factor": Option(
        None,
        float,
        positive,
        "Raise errors so that no observation moves the forecast by more than so many spreads.",
    ),
    "monitor": Option(
        None, list[str], read_names, "Compare these observed variables, but do not assimilate them."
    ),
    "thin": Option(None, GivenSizes, read_sizes, "Keep one observation in each box of this size."),
    "superob": Option(
        None, GivenSizes, read_sizes, "Average the observations in each box of this size."
    ),
    "superob_correlation": Option(
        0.0, float, fraction, "Between the errors of the observations that superob averages."
    ),
    "only": Option(None, list[str], read_names, "Update only these variables."),
    "exclude": Option(None, list[str], read_names, "Leave these variables as they are."),
    "bounds": Option(
        None,
        dict[str, Bounds],
        read_bounds,
        "Clip a variable's analysis to these bounds. Either may be none.",
    ),
    "transform": Option(
        None,
        dict[str, str],
        read_transform,
        "Update the log or the logit of a variable, which keeps it within its bounds.",
    ),
    "rotate": Option(
        False, bool, _switch, "Mix the members at random, keeping their mean and covariance."
    ),
    "parameters": Option(
        None,
        dict[str, Kind],
        read_parameters,
        "Estimate a variable as a parameter: global, one number for each member, or local.",
    ),
    "min_spread": Option(
        None,
        dict[str, float],
        read_spreads,
        "The least standard deviation that a variable's analysis keeps.",
    ),
    "lag": Option(
        0,
        int,
        partial(whole_number, minimum=0),
        "The observations also correct the states of so many earlier cycles.",
    ),
    "iau": Option(
        None, int, whole_number, "Add each increment in so many parts, one at each model step."
    ),
}
IN_CYCLE = ("lag", "iau")  # One analysis alone has no use for these.
# Each becomes part of another option.
SHORTHANDS = {
    "radius": "localization",
    "vertical_radius": "vertical",
    "max_observations": "localization",
}


@dataclass(slots=True)
class AnalysisOptions:
    """The options that a hook may change from cycle to cycle. They are those of `analyse`."""

    inflation: ArrayLike = 1.0
    rtps: float = 0.0
    rtpp: float = 0.0
    self_sensitivity: bool = False
    keep_weights: bool = False


def resolved(
    given: Mapping[str, Any], named: Collection[str] = (), mark: str = ""
) -> dict[str, Any]:
    """The listed options among `given`, checked, without shorthands and without defaults.

    A shorthand that the filter has `named` itself stays. In an error, `mark` follows a name.
    """
    options = {
        name: OPTIONS[name].read(name + mark, value)
        for name, value in given.items()
        if name in OPTIONS and not _is_the_default(value, OPTIONS[name].default)
    }
    for short, name in SHORTHANDS.items():
        if short not in options or short in named:
            continue
        value, whole = options.pop(short), options.get(name)
        if short == "max_observations":
            if whole is None or whole.max_observations is not None:
                raise InputError(f"{short}{mark} needs a localization without a cap of its own")
            options[name] = replace(whole, max_observations=value)
        elif name in options:
            raise InputError(f"{short}{mark} is short for a {name}, so give only one of them")
        else:
            options[name] = GaspariCohn(value)
    refuse_cap("vertical", options.get("vertical"), "localization")
    return {name: v for name, v in options.items() if not is_same(v, OPTIONS[name].default)}


def _is_the_default(value: Any, default: Any) -> bool:
    """Of its very type, so that it needs no check."""
    return type(value) is type(default) and value == default


def is_same(value: Any, other: Any) -> bool:
    """An array is the same only as itself."""
    plain = float, str, Real  # Every cycle asks, and the test for `Real` is slow.
    return value is other or (
        isinstance(value, plain) and isinstance(other, plain) and bool(value == other)
    )
