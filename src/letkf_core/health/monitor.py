"""The hook that watches a run's health."""

import math
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.impact import Impact
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.errors import InputError, positive
from letkf_core.health.departures import departure_columns
from letkf_core.health.record import Health
from letkf_core.health.rows import NO_NAME
from letkf_core.models.protocol import Field

MOST_MAPS = 6


class Monitor(Hook):
    """Adds each cycle to `health`, and keeps an HTML `report` up to date.

    Args:
        report: It is written after the first cycle, and then at most every `seconds`. For the
            last cycles, call `write` at the end.
        impact_lead: Also estimate the observations' impact on forecasts of so many cycles, as
            `Impact` does. That takes two such forecasts of the ensemble in each cycle.
        health: The record of an earlier part of the run, to go on with.
    """

    def __init__(
        self,
        report: str | os.PathLike[str] | None = None,
        *,
        seconds: float = 60.0,
        impact_lead: int | None = None,
        health: Health | None = None,
    ) -> None:
        self.health = Health() if health is None else health
        self._report = None if report is None else Path(report)
        self._seconds, self._written = positive("seconds", seconds), -math.inf
        self._impact = None if impact_lead is None else Impact(impact_lead)
        self._lead = impact_lead or 0

    def write(self) -> None:
        if self._report is None:
            raise InputError("this Monitor has no report; use `health.write` with a path")
        self.health.write(self._report)
        self._written = time.monotonic()

    def before_analysis(self, now: Cycle) -> None:
        if now.run.method.traits.local_transform:
            now.options.self_sensitivity = True

    def after_analysis(self, now: Cycle) -> None:
        if self._impact is not None:
            self._impact.after_analysis(now)

    def after_update(self, now: Cycle) -> None:
        columns = _columns(now)
        self.health.add(columns)
        fields, mean = now.run.analysed_fields, now.increment.mean(axis=0)
        for n in _mapped(fields):
            self.health.add_increment(_label(fields[n], fields), mean[n], now.run.model.grid)
        if self._impact is not None:
            variable = columns["variable"]
            if now.selection is not None and np.ndim(variable):
                variable = variable[now.selection.first]
            self._add_impact(self._impact, now, variable)
        is_due = time.monotonic() - self._written >= self._seconds
        if self._report is not None and is_due and not self.health.is_empty:
            self.write()

    def _add_impact(self, impact: Impact, now: Cycle, variable: Any) -> None:
        impact.after_update(now)
        names = now.memory.get("monitored variables", {}) | {now.number: variable}
        for number in list(impact.verified):
            self.health.add_impact(names[number], impact.verified.pop(number).impact)
        waiting = {n: each for n, each in names.items() if n > now.number - self._lead}
        now.memory["monitored variables"] = waiting


def _columns(now: Cycle) -> dict[str, Any]:
    (network, value, predicted), result, selection = now.given, now.result, now.selection
    observations, fields = network.observations, now.run.model.fields
    # H of the analysis is known only at its own time. The weights reach the earlier ones too.
    analysed = result.predicted if network.lag.any() else network.predict(now.analysis)
    used, sensitivity, reason = ~result.missing, result.self_sensitivity, np.array("")
    if selection is not None:
        used, reason = selection.each(used, False), selection.reason
        sensitivity = None if sensitivity is None else selection.shares(sensitivity)
        if analysed is not None and network.lag.any():
            analysed = selection.moved(predicted, analysed)
    noise = now.run.rng("ranks", now.number)
    columns: dict[str, Any] = dict(
        departure_columns(predicted, value, observations.error_std, analysed, noise)
    )
    names = {field.variable for field in fields}
    only = names.pop() if len(names) == 1 else NO_NAME
    columns["variable"] = only if observations.variable is None else observations.variable
    further = {"level": observations.level, "self_sensitivity": sensitivity}
    columns |= {name: cells for name, cells in further.items() if cells is not None}
    columns |= {"time": now.step, "used": used, "reason": reason}
    return columns | _position(observations.position)


def _position(position: Any) -> dict[str, Array]:
    """A grid's axes can have any names."""
    if set(position) in ({"lat", "lon"}, {"x", "y"}):
        return dict(position)
    return dict(zip(("x", "y"), reversed(list(position.values())), strict=False))


def _mapped(fields: list[Field]) -> list[int]:
    """The middle level of each variable."""
    names = np.array([field.variable for field in fields])
    places = [np.flatnonzero(names == name) for name in dict.fromkeys(names)]
    return [int(place[len(place) // 2]) for place in places[:MOST_MAPS]]


def _label(field: Field, fields: list[Field]) -> str:
    has_levels = sum(other.variable == field.variable for other in fields) > 1
    return f"{field.variable} at level {field.level:g}" if has_levels else field.variable
