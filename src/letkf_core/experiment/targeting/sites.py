"""Extra observations at sites that a strategy chooses anew in each cycle."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from letkf_core.analysis.letkf import LETKF
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.errors import Array, InputError, one_of
from letkf_core.experiment.context import BaseHook, Batch, Cycle, Setup
from letkf_core.experiment.instruments import Instruments
from letkf_core.experiment.methods._local import localization_of, require_letkf
from letkf_core.experiment.methods._prepared import require_ensemble
from letkf_core.experiment.progress import log
from letkf_core.experiment.settings import (
    Component,
    Count,
    Index,
    NotNegative,
    Number,
    Section,
    Source,
    one_from,
)
from letkf_core.experiment.specification import Experiment, Sensor, field_indices
from letkf_core.experiment.targeting._stored import stored_positions, stored_variance
from letkf_core.models.protocol import Model

GROUP = "targeted"
FIXED = ("uniform", "climatological")
BY_ANALYSIS = ("analysis_spread", "combined")
WITHOUT_CRITERION = ("random", "uniform", "replay")


class Candidates(Section):
    """Sites that may be chosen at the steps `offset`, `offset + every` and so on."""

    sites: Annotated[Component, *one_from("sites")]
    every: Count = 1
    offset: Index = 0


class Quota(Section):
    within: dict[str, tuple[Number, Number]]
    count: Index


class Criterion(Section):
    """The fields whose spread or error counts; by default those that are measured."""

    variables: Annotated[list[str], Field(min_length=1)] | None = None
    level: Number | None = None


class Settings(Sensor, Component):
    strategy: Literal[
        "spread",
        "analysis_spread",
        "combined",
        "ideal",
        "ideal_members",
        "random",
        "uniform",
        "climatological",
        "replay",
    ]
    candidates: dict[str, Candidates | None] = {}
    count: Count = 1
    quotas: list[Quota] = []
    min_distance: NotNegative = 0.0
    min_grid_steps: Index = 0
    fill: bool = True
    criterion: Criterion = Criterion()
    shortlist: Count = 5
    source: Source | None = None
    case: Index = 0

    def check(self, experiment: Experiment, model: Model) -> None:
        if not self.observed_fields(model):
            raise InputError("errors: measures nothing")
        if GROUP in experiment.observations:
            raise InputError(f"its observations form the group {GROUP}, so rename that group")
        if self.strategy in ("climatological", "replay") and self.source is None:
            raise InputError(f"source: is required for the strategy {self.strategy}")
        if self.strategy in BY_ANALYSIS:
            require_letkf(experiment)
            if self.log_floor:
                raise InputError(f"log_floor: the strategy {self.strategy} needs a linear H")
        if self.strategy == "spread":
            require_ensemble(experiment)
        if self.strategy not in WITHOUT_CRITERION:
            self.scales(model)
        if self.strategy != "replay":
            self._check_rules(experiment, model)

    def _check_rules(self, experiment: Experiment, model: Model) -> None:
        if self.quotas and self.count not in (1, self.total):
            raise InputError(f"count: is {self.count}, but the quotas add up to {self.total}")
        for quota in self.quotas:
            for axis in quota.within:
                one_of("quotas: an axis", axis, model.grid.names)
        for name, group in self.groups.items():
            try:
                group.sites.check(experiment, model)
            except InputError as error:
                raise InputError(f"candidates.{name}.sites: {error}") from None
        sites = self.positions(tuple(self.groups), model)
        found = np.bincount(self.regions(sites, model) + 1, minlength=len(self.counts) + 1)[1:]
        for number, count in self.counts.items():
            if count > found[number]:
                key = f"quotas.{number}" if self.quotas else "count"
                raise InputError(f"{key}: asks for {count} of {found[number]} candidates")

    @property
    def groups(self) -> dict[str, Candidates]:
        return {name: group for name, group in sorted(self.candidates.items()) if group}

    @property
    def counts(self) -> dict[int, int]:
        return dict(enumerate([quota.count for quota in self.quotas] or [self.count]))

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def positions(self, names: tuple[str, ...], model: Model) -> Array:
        """The sites of these groups of candidates; without any groups, the whole grid."""
        if not self.groups:
            return model.grid.points()
        chosen = [self.groups[name].sites for name in names]
        parts = [sites.module.positions(sites, model) for sites in chosen]
        return np.unique(np.concatenate([np.empty((0, len(model.grid.names))), *parts]), axis=0)

    def regions(self, sites: Array, model: Model) -> Array:
        """The first quota that holds each site, or -1."""
        region = np.full(len(sites), -1 if self.quotas else 0)
        for number, quota in enumerate(self.quotas):
            inside = region < 0
            for axis, (low, high) in quota.within.items():
                along = sites[:, model.grid.names.index(axis)]
                inside &= (along >= low) & (along <= high)
            region[inside] = number
        return region

    def scales(self, model: Model) -> dict[int, float]:
        """The criterion's fields, and what each is divided by so that they can be added up."""
        variables, level = self.criterion.variables, self.criterion.level
        measured = dict(self.observed_fields(model))
        fields = list(measured)
        if variables is not None:
            fields = field_indices(model, variables, "criterion.variables: an entry")
        levels = sorted({model.fields[f].level for f in fields})
        if level is not None and level not in levels:
            raise InputError(f"criterion.level: must be one of {levels}, got {level}")
        fields = [f for f in fields if level in (None, model.fields[f].level)]
        if len({model.fields[f].units for f in fields}) == 1:
            return dict.fromkeys(fields, 1.0)
        if set(fields) - set(measured):
            raise InputError("criterion: fields in different units must all have `errors`")
        return {f: measured[f] for f in fields}


class Hook(BaseHook):
    settings: Settings

    def __init__(self, settings: Settings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._groups = settings.groups
        self._rules: dict[tuple[str, ...], Targeting] = {}
        self._fixed: dict[tuple[str, ...], Array] = {}
        self._routine: dict[Instruments, LETKF] = {}
        self._width = settings.total
        if settings.strategy == "replay":
            self._stored = stored_positions(settings.source, settings.case, setup)
            self._width = self._stored.width
        # Meeting the same network again lets the method keep its search. Single sites recur.
        self._network: Callable[[Instruments, bytes], tuple[Instruments, Instruments]]
        self._network = lru_cache(64 if self._width == 1 else 4)(self._with_targets)

    def before_analysis(self, now: Cycle) -> None:
        setup, (routine, value, predicted) = self.setup, now.observations
        sites = self._replay(now) if self.settings.strategy == "replay" else self._choose(now)
        targets, network = self._network(routine, sites.tobytes())
        measured = targets.measure(now.truth, setup.experiment.nature.seed, setup.run, now.step)
        now.observations = Batch(
            network,
            np.concatenate([value, measured]),
            np.hstack([predicted, targets.predict(now.background)]),
        )
        padded = np.full((self._width, sites.shape[1]), np.nan)
        padded[: len(sites)] = sites
        now.records.add("targeted_position", now.number, padded, ("target", "axis"))
        now.records.coordinates["axis"] = list(setup.model.grid.names)

    def _with_targets(self, routine: Instruments, sites: bytes) -> tuple[Instruments, Instruments]:
        model = self.setup.model
        positions = np.frombuffer(sites).reshape(-1, len(model.grid.names))
        targets = Instruments.at(model, positions, self.settings, GROUP)
        return targets, Instruments.join(model, [routine, targets])

    def _replay(self, now: Cycle) -> Array:
        sites = self._stored.at(now.number)
        if sites is None:
            log.warning("the source of the targeted sites diverged, so this run ends with it")
            now.diverged = True
            return np.empty((0, len(self.setup.model.grid.names)))
        return sites

    def _choose(self, now: Cycle) -> Array:
        names = tuple(n for n, g in self._groups.items() if (now.step - g.offset) % g.every == 0)
        if names in self._fixed:
            return self._fixed[names]
        if names not in self._rules:
            self._rules[names] = self._targeting(names)
        rules = self._rules[names]
        chosen = self._by_strategy(rules, now)
        sites = np.stack([along[chosen] for along in rules.position.values()], axis=-1)
        if self.settings.strategy in FIXED:
            self._fixed[names] = sites
        return sites

    def _targeting(self, names: tuple[str, ...]) -> Targeting:
        settings, model = self.settings, self.setup.model
        sites = settings.positions(names, model)
        region = settings.regions(sites, model)
        return Targeting(
            model.grid,
            {number: count for number, count in settings.counts.items() if number in region},
            candidates=dict(zip(model.grid.names, sites.T, strict=True)),
            region=region,
            min_distance=settings.min_distance,
            min_grid_steps=settings.min_grid_steps,
            fill=settings.fill,
        )

    def _by_strategy(self, rules: Targeting, now: Cycle) -> Array:
        settings, strategy = self.settings, self.settings.strategy
        if strategy == "random":
            return rules.at_random(self.setup.rng("targeting", now.number))
        if strategy == "uniform":
            return rules.uniform()
        if strategy in BY_ANALYSIS:
            return self._by_analysis_spread(rules, now)
        fields, scale = self._criterion
        if strategy == "climatological":
            variance = stored_variance(settings.source, settings.case, self.setup)
            return rules.by_score((variance[fields] / scale**2).sum(axis=0))
        members = now.background[:, fields] / scale
        if strategy == "spread":
            return rules.by_spread(members)
        if strategy == "ideal":
            members = members.mean(axis=0, keepdims=True)
        return rules.by_error(members, now.truth[fields] / scale)

    @cached_property
    def _criterion(self) -> tuple[list[int], Array]:
        scales, axes = self.settings.scales(self.setup.model), self.setup.model.grid.names
        return list(scales), np.reshape(list(scales.values()), (-1, *[1] * len(axes)))

    def _by_analysis_spread(self, rules: Targeting, now: Cycle) -> Array:
        """The choice starts from the analysis of the routine observations."""
        setup, (routine, value, predicted) = self.setup, now.observations
        if routine not in self._routine:
            self._routine[routine] = LETKF(
                routine.observations,
                setup.model.grid,
                threads=setup.threads,
                **localization_of(setup),
            )
        before = now.background[:, setup.analysed]
        inflation = now.options.get("inflation", 1.0)
        after = self._routine[routine].analyse(before, predicted, value, inflation=inflation)
        ensemble = setup.model.read(setup.model.update(now.states, after.ensemble - before))
        return rules.by_analysis_spread(ensemble, **self._analysis_arguments)

    @cached_property
    def _analysis_arguments(self) -> dict[str, Any]:
        settings, model = self.settings, self.setup.model
        error_std, norm = np.full(len(model.fields), np.nan), np.zeros(len(model.fields))
        for field, std in settings.observed_fields(model):
            error_std[field] = std
        for field, scale in settings.scales(model).items():
            norm[field] = scale**-2
        return {
            "error_std": error_std,
            "norm": norm,
            "shortlist": settings.shortlist if settings.strategy == "combined" else None,
            **localization_of(self.setup, all_fields=True),
        }
