"""What the library, the command and the studies need from a filter."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from letkf_core.arrays import Array
from letkf_core.filters.result import AnalysisResult


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a filter's signature cannot say. Set it as the class attribute `traits`.

    Attributes:
        ensemble: It needs at least two members. Otherwise it analyses exactly one state.
        skips_missing: It leaves out observations whose value or prediction is not finite.
            Otherwise it never sees them.
        inflation_by_field: Its `inflation` may be an array, not only a number.
        local_transform: Its analysis is the LETKF's local solve. Adaptive inflation,
            self-sensitivity, targeting by analysis spread and the ensemble and adjoint forms
            of the impact are derived from that solve.
        tiles: It takes `window`, as `LETKF.analyse` does, and uses no observation beyond the
            reach of its `localization`. Then a dataset need not fit in memory.
        linear: It takes H as a matrix over all of a model's fields. It then gets the derived
            fields too.
        static: It applies `operator` only to perturbations that hold at all times, so it may do
            so for observations from before the analysis.
        places_observations: Its `vertical` measures from each observation's level, so that one
            beyond the reach of all levels is of no use.
    """

    ensemble: bool = True
    skips_missing: bool = False
    inflation_by_field: bool = False
    local_transform: bool = False
    tiles: bool = False
    linear: bool = False
    static: bool = False
    places_observations: bool = True


@runtime_checkable
class Filter(Protocol):
    """A filter, prepared for one network as `Class(observations, grid, **settings)`.

    It gets the keyword arguments that its constructor and `analyse` name, and no others. An
    option that the user sets and the filter does not name is refused. Beside options, it may name:

    - In the constructor: `levels` and `variables` of the fields; `threads`; `seed`.
    - In `analyse`: `rng`, the only source of random numbers; `operator`, which applies H to an
      ensemble shaped like the background; and within `cycle`, `rerun`, which repeats the forecast,
      and `memory`, a dictionary that is carried from cycle to cycle and saved with it.
    """

    def analyse(self, ensemble: Array, predicted: Array, value: Array) -> AnalysisResult | Array:
        """The analysis of `ensemble`, `(member, ..., *grid.shape)`. No argument is modified.

        `predicted` is H of each member, `(member, observation)`. `value` holds this call's
        observed values; those that the constructor saw may be from an earlier one.
        """
