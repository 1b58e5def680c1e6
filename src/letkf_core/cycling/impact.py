"""A hook for the impact of each cycle's observations on a later forecast."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from letkf_core.arrays import Array
from letkf_core.cycling.network import Network
from letkf_core.cycling.state import Cycle, Hook
from letkf_core.diagnostics.impact_shares import ForecastErrors, efso_shares
from letkf_core.errors import InputError, real_array, whole_number
from letkf_core.filters.kernel.local_analyses import LocalAnalyses

# All that the impact needs but for the verification. It waits in the cycle's memory.
Launch = dict[str, Any]


class Verified(NamedTuple):
    """Each observation's `impact`, whose sum estimates the actual `error_change`."""

    impact: Array
    error_change: float


class Impact(Hook):
    """EFSO (Kalnay et al. 2012) with any ensemble filter, localized as that is.

    Forecasts of `lead` cycles start at `every` n-th cycle, and are verified against the analysis
    mean. `verified` maps the number of each cycle whose forecast has ended to its impacts.
    `norm` is as in `error_change`.
    """

    def __init__(self, lead: int, *, every: int = 1, norm: ArrayLike = 1.0) -> None:
        self._lead, self._every = whole_number("lead", lead), whole_number("every", every)
        self._norm = norm
        self.verified: dict[int, Verified] = {}
        self._key = f"impact {lead} {every} {zlib.crc32(real_array('norm', norm).tobytes())}"
        # Meeting the same object again keeps its search. A restart rebuilds it from memory.
        self._networks: dict[int, Network] = {}

    def after_analysis(self, now: Cycle) -> None:
        self._background_states = now.states

    def after_update(self, now: Cycle) -> None:
        pending = dict(now.memory.get(self._key, {}))
        if (start := now.number - self._lead) in pending:
            self._verify(now, start, pending[start])
        if self._is_due(now):
            self._networks[now.number] = now.observations.network
            pending[now.number] = self._launch(now)
        # Another hook with the same settings shares this memory, and has yet to verify `start`.
        now.memory[self._key] = {n: launch for n, launch in pending.items() if n >= start}

    def _is_due(self, now: Cycle) -> bool:
        return now.number % self._every == 0

    def _launch(self, now: Cycle) -> Launch:
        run, (network, value, predicted) = now.run, now.observations
        steps = self._lead * run.steps_per_cycle
        later, earlier = (
            run.model.read(run.forecast(states, now.step, steps))[:, run.analysed]
            for states in (now.states, self._background_states)
        )
        return {
            "observations": network.observations,
            "value": value,
            "predicted": predicted,
            "forecast": later,
            "earlier_forecast": earlier,
            "analysed": self._analysed(now),
        }

    def _analysed(self, now: Cycle) -> Array | None:
        network = now.observations.network
        if network.lag.any() or len(now.states) < 2:
            raise InputError(
                "EFSO applies H to the analysis ensemble, so it needs at least 2 members and "
                "cannot go with asynchronous"
            )
        predicted: Array = network.predict(now.analysis)
        return predicted

    def _verify(self, now: Cycle, start: int, launch: Launch) -> None:
        run, network = now.run, self._networks.pop(start, None)
        if network is None:
            network = self._network_of(now, launch)
        forecasts = {name: launch[name] for name in ("forecast", "earlier_forecast")}
        true = self._verification(now)[run.analysed]
        if all((np.isfinite(members) | ~np.isfinite(true)).all() for members in forecasts.values()):
            errors = ForecastErrors(true, run.model.grid, self._norm, **forecasts)
            self._keep(now, start, network, launch, errors)

    def _network_of(self, now: Cycle, launch: Launch) -> Network:
        return Network(launch["observations"], np.asarray)  # H is not applied again.

    def _verification(self, now: Cycle) -> Array:
        mean: Array = now.analysis.mean(axis=0)
        return mean

    def _keep(
        self, now: Cycle, start: int, network: Any, launch: Launch, errors: ForecastErrors
    ) -> None:
        self.verified[start] = Verified(
            efso(now.run.local(network), launch, errors), errors.change()
        )


def efso(local: LocalAnalyses, launch: Launch, errors: ForecastErrors) -> Array:
    innovation = launch["value"] - launch["predicted"].mean(axis=0)
    return efso_shares(local, launch["analysed"], innovation, errors)
