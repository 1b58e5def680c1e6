"""The strategies of `targeting.sites` that choose among candidates."""

from functools import cached_property
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.diagnostics.targeting import Targeting
from letkf_core.filters.letkf import LETKF
from letkf_core.studies.components.targeting._site_settings import BY_ANALYSIS, SiteSettings
from letkf_core.studies.components.targeting._stored import stored_variance
from letkf_core.studies.jobs.context import Setup, TwinCycle
from letkf_core.studies.jobs.instruments import Instruments

FIXED = ("uniform", "climatological")


class SiteChoice:
    """Gives a cycle's sites as `(site, axis)`. All that it keeps can be rebuilt on a restart."""

    def __init__(self, settings: SiteSettings, setup: Setup) -> None:
        self.settings, self.setup = settings, setup
        self._groups = settings.groups
        self._rules: dict[tuple[str, ...], Targeting] = {}
        self._fixed: dict[tuple[str, ...], Array] = {}
        self._routine: dict[Instruments, LETKF] = {}

    def __call__(self, now: TwinCycle) -> Array:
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

    def _by_strategy(self, rules: Targeting, now: TwinCycle) -> Array:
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

    def _by_analysis_spread(self, rules: Targeting, now: TwinCycle) -> Array:
        """The choice starts from the analysis of the routine observations."""
        setup, (routine, value, predicted) = self.setup, now.observations
        if routine not in self._routine:
            self._routine[routine] = LETKF(
                routine.observations,
                setup.model.grid,
                threads=setup.threads,
                **now.run.localization(),
            )
        before = now.background[:, setup.analysed]
        inflation = now.options.inflation
        after = self._routine[routine].analyse(before, predicted, value, inflation=inflation)
        ensemble = setup.model.read(setup.model.update(now.states, after.ensemble - before))
        return rules.by_analysis_spread(
            ensemble, **self._analysis_arguments, **now.run.localization(setup.model.fields)
        )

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
        }
