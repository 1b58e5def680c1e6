"""Members that would spoil the others: dead ones, and those far outside the rest."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from letkf_core.arrays import Array
from letkf_core.datasets.state.survey import Survey

OUTLIER_FACTOR = 10.0
# A member that is this share of the way to being left out is named, and kept.
_SUSPECT = 0.4


def unfit(surveys: Mapping[str, Survey], factor: float) -> dict[int, str]:
    """The members to leave out, each with the first reason found."""
    reasons: dict[int, str] = {}
    for name, found in surveys.items():
        for member, reason in _dead(name, found):
            reasons.setdefault(member, reason)
    for name, found in surveys.items() if not reasons else ():
        for member, reason in _far(name, found, factor):
            reasons.setdefault(member, reason)
        for member, _ in _far(name, found, _SUSPECT * factor):
            if found.zeros[member] == found.varying:
                reasons[member] = f"holds only zeros in {name!r}"
    return reasons


def suspect(surveys: Mapping[str, Survey], factor: float) -> dict[int, str]:
    factor = _SUSPECT * (factor if math.isfinite(factor) else OUTLIER_FACTOR)
    return {m: why for name, found in surveys.items() for m, why in _far(name, found, factor)}


def _dead(name: str, found: Survey) -> Iterator[tuple[int, str]]:
    """Where ice or the ground moves, every member lacks some points, and that is no fault."""
    lacking = np.atleast_1d(found.lacking)
    usual = np.sort(lacking)[(len(lacking) - 1) // 2]
    for member in np.flatnonzero(lacking > 0.1 * found.points + 3 * usual):
        yield int(member), f"lacks {lacking[member] / found.points:.0%} of the values of {name!r}"


def _far(name: str, found: Survey, factor: float) -> Iterator[tuple[int, str]]:
    if not found.varying or len(found.squares) < 3:
        return
    # An amount such as rain may well be large in one member alone, but not nearly everywhere.
    is_amount = abs(found.usual[0]) <= 1e-3 * found.usual[1] or found.usual[1] == 0
    for distance, limit, where in (
        (np.sqrt(found.squares), factor, ""),
        (found.peak, 10 * factor, " at some points"),
    ):
        for member, ratio in _beyond(distance, limit):
            if not is_amount or 2 * found.apart[member] > found.varying:
                yield member, f"lies {ratio:.3g} times as far out as the others in {name!r}{where}"


def _beyond(distance: Array, factor: float) -> Iterator[tuple[int, float]]:
    """The largest minority whose every member is `factor` times as far out as all the rest."""
    order = np.argsort(distance)
    for first in range(len(order) // 2 + 1, len(order)):
        rest = distance[order[first - 1]]
        # Two or three members are often close together by chance.
        limit = factor * {2: 100, 3: 3}.get(first, 1)
        if rest > 0 and distance[order[first]] > limit * rest:
            yield from ((int(member), distance[member] / rest) for member in order[first:])
            return
