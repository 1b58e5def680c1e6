"""From the observations that are given to those that a filter takes."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from letkf_core.arrays import Array
from letkf_core.errors import AnalysisWarning, InputError, nearest_choice
from letkf_core.geometry.grid import Grid
from letkf_core.observations.boxes import EVERY, Sizes, boxes, mean_sites
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import Averaged, Predictor, selected

MISSING, MONITORED, GROSS, THINNED = "missing", "monitored", "gross error", "thinned"


def departure_size(value: Array, predicted: Array, error_std: Array) -> Array:
    """Each departure from the mean prediction, in units of √(error_std² + spread²)."""
    with np.errstate(invalid="ignore"):
        spread = predicted.std(axis=0, ddof=1) if len(predicted) > 1 else 0.0
        size: Array = np.abs(value - predicted.mean(axis=0)) / np.hypot(spread, error_std)
    return size


def warn_of_missing(value: Array, predicted: Array) -> Array:
    """Also returns which observations are not missing."""
    known: Array = np.isfinite(value) & np.isfinite(predicted).all(axis=0)
    if not known.all():
        warnings.warn(
            f"left out {np.sum(~known)} of {len(known)} observations whose value or prediction "
            f"is NaN or infinite; the first is number {np.argmin(known)}",
            AnalysisWarning,
            stacklevel=5,
        )
    return known


def moderated(value: Array, predicted: Array, error_std: Array, k_factor: float) -> Array:
    """Errors with which no observation alone moves its prediction by more than `k_factor` spreads.

    σ² = √((σf² + σo²)² + σf² d²/K²) - σf² (Sakov and Sandery 2017), here without the cancellation.
    """
    forecast = predicted.var(axis=0, ddof=1)
    total = forecast + error_std**2
    pull = np.sqrt(forecast) * np.abs(value - predicted.mean(axis=0)) / k_factor
    return np.asarray(np.sqrt(error_std**2 + pull * (pull / (np.hypot(total, pull) + total))))


@dataclass(frozen=True, eq=False)
class Selection:
    """What a filter takes of the given observations.

    Attributes:
        observations: Those that it takes, with their values.
        reason: For each given one, why it is left out, or ''.
        group: For each given one, which of `observations` it is or went into, or -1.
        weight: Its share in that.
    """

    observations: Observations
    reason: Array
    group: Array
    weight: Array

    @property
    def used(self) -> Array:
        return np.asarray(self.group >= 0)

    @cached_property
    def first(self) -> Array:
        """For each of `observations`, the first of the given ones in it."""
        index = np.flatnonzero(self.used)
        return index[np.unique(self.group[index], return_index=True)[1]]

    @property
    def has_superobs(self) -> bool:
        return bool(len(self.first) < np.count_nonzero(self.used))

    def mean(self, given: Array) -> Array:
        """`(..., given observation)` to `(..., observation taken)`."""
        if not self.has_superobs:
            return np.asarray(given)[..., self.first]
        return np.ascontiguousarray((self._matrix @ np.asarray(given, dtype=float).T).T)

    def each(self, taken: Array, otherwise: Any = np.nan) -> Array:
        """The other way: each given observation gets the entry of the one that it went into."""
        whole = np.full((*np.shape(taken)[:-1], len(self.group)), otherwise)
        whole[..., self.used] = taken[..., self.group[self.used]]
        return whole

    def shares(self, taken: Array, otherwise: float = np.nan) -> Array:
        """As `each`, for an amount that a superobservation's parts divide, such as an impact."""
        return np.where(self.used, self.each(taken) * self.weight, otherwise)

    def moved(self, predicted: Array, analysed: Array) -> Array:
        """The given observations' predictions, after those of the taken ones became `analysed`."""
        if not self.has_superobs:
            return self.each(analysed)
        return np.asarray(predicted + self.each(analysed - self.mean(predicted)))

    def operator(self, given: Any) -> Predictor:
        """H of the taken observations, from that of the given ones."""
        return Averaged(given, self._matrix) if self.has_superobs else selected(given, self.first)

    @cached_property
    def _matrix(self) -> csr_array:
        index = np.flatnonzero(self.used)
        shape = len(self.first), len(self.group)
        return csr_array((self.weight[index], (self.group[index], index)), shape=shape)


@dataclass(frozen=True)
class Screening:
    """The options of these names, in the order in which they act."""

    monitor: list[str] | None = None
    gross_error: float | None = None
    thin: Sizes | None = None
    superob: Sizes | None = None
    superob_correlation: float = 0.0
    k_factor: float | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        return cls(**{name: options[name] for name in SCREENING if name in options})

    def __post_init__(self) -> None:
        if self.superob_correlation and not self.superob:
            raise InputError("superob_correlation needs superob")
        for name in sorted((self.thin or {}).keys() & (self.superob or {}).keys()):
            which = "every variable" if name == EVERY else repr(name)
            raise InputError(f"thin and superob both name {which}; choose one of them")

    @property
    def changes_network(self) -> bool:
        """Beyond leaving out gross errors."""
        return bool(self.monitor or self.thin or self.superob or self.k_factor)

    def unknown_name(self, known: Collection[str]) -> str | None:
        """A message about the first variable that an option names and that is not `known`."""
        for option in ("monitor", "thin", "superob"):
            for name in getattr(self, option) or ():
                if name not in known and name != EVERY:
                    advice = f"; {nearest_choice(name, known)}" if known else ""
                    return f"{option} names {name!r}, which is no observed variable{advice}"
        return None

    def select(
        self,
        observations: Observations,
        grid: Grid,
        value: Array,
        predicted: Array,
        monitored: Array | None = None,
    ) -> Selection:
        """`monitored` marks single observations, beside the variables in `monitor`."""
        reason = np.full(len(observations), "", dtype=object)

        def leave_out(which: Array, why: str) -> None:
            reason[which & (reason == "")] = why

        leave_out(~(np.isfinite(value) & np.isfinite(predicted).all(axis=0)), MISSING)
        variable, monitor = self._variables(observations), self.monitor or []
        leave_out(np.isin(variable, monitor) | (EVERY in monitor), MONITORED)
        if monitored is not None:
            leave_out(monitored, MONITORED)
        if self.gross_error is not None:
            size = departure_size(value, predicted, observations.error_std)
            leave_out(size > self.gross_error, GROSS)
        leader = np.arange(len(observations))
        for is_thinned, index, box, off_centre in self._boxes(observations, grid, reason == ""):
            order = np.lexsort((off_centre, observations.error_std[index], box))
            best = index[order[np.unique(box[order], return_index=True)[1]]][box]
            if is_thinned:
                reason[index[best != index]] = THINNED
            else:
                leader[index] = best
        used, group = reason == "", np.full(len(reason), -1)
        group[used] = np.unique(leader[used], return_inverse=True)[1]
        error = observations.error_std
        weight = np.where(used, (error[leader] / error) ** 2, 0.0)
        weight[used] /= np.bincount(group[used], weight[used])[group[used]]
        selection = Selection(observations, reason, group, weight)
        return replace(selection, observations=self._taken(selection, grid, value, predicted))

    def _variables(self, observations: Observations) -> Array:
        if observations.variable is not None:
            return observations.variable
        if len(observations) and (message := self.unknown_name(())):
            raise InputError(f"{message}; give the observations their `variable`")
        return np.full(len(observations), "")

    def _boxes(
        self, observations: Observations, grid: Grid, usable: Array
    ) -> Iterator[tuple[bool, Array, Array, Array]]:
        thin, superob = self.thin or {}, self.superob or {}
        if not (thin or superob):
            return
        sites, count = grid.locate(observations.position), len(observations)
        level = np.full(count, np.nan) if observations.level is None else observations.level
        variable = self._variables(observations)
        for name in np.unique(variable[usable]):
            key = name if name in thin or name in superob else EVERY
            if (size := thin.get(key) or superob.get(key)) is not None:
                index = np.flatnonzero(usable & (variable == name))
                yield key in thin, index, *boxes(grid, sites[index], level[index], size)

    def _taken(self, of: Selection, grid: Grid, value: Array, predicted: Array) -> Observations:
        given, taken = of.observations, of.observations.select(of.first)
        error, position, level = taken.error_std, taken.position, taken.level
        if of.has_superobs:
            is_one = np.bincount(of.group[of.used]) == 1
            for index, _ in given.correlation:
                if not is_one[of.group[index[of.used[index]]]].all():
                    raise InputError("superob cannot average observations that have a correlation")
            share = self.superob_correlation
            independent = of.mean(of.weight * given.error_std**2)
            variance = (1 - share) * independent + share * of.mean(given.error_std) ** 2
            error = np.where(is_one, error, np.sqrt(variance))
            sites = mean_sites(grid, grid.locate(given.position), of.mean)
            position = {
                axis: np.where(is_one, position[axis], sites[:, n])
                for n, axis in enumerate(grid.names)
            }
            if level is not None and given.level is not None:
                # About the first, so that equal levels keep their very value.
                level = level + of.mean(given.level - of.each(level))
        value = of.mean(value)
        if self.k_factor is not None:
            error = moderated(value, of.mean(predicted), error, self.k_factor)
        return Observations(
            value,
            error,
            position,
            level=level,
            variable=taken.variable,
            correlation=taken.correlation,
        )


SCREENING = tuple(field.name for field in fields(Screening))
