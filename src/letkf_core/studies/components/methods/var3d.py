"""3D-Var as a method of the cycle, with the B of a covariance product."""

import numpy as np
from scipy.sparse import csr_array

from letkf_core.errors import InputError
from letkf_core.filters.result import AnalysisResult
from letkf_core.filters.var3d import solve_3dvar
from letkf_core.models.protocol import Model
from letkf_core.observations.observations import Observations
from letkf_core.studies.components.products._covariance import check_covariance, open_root
from letkf_core.studies.jobs.context import Cycle, Setup
from letkf_core.studies.settings.sections import Component, Count, Positive, Source
from letkf_core.studies.settings.specification import Experiment


class Settings(Component):
    """`amplitude` multiplies B. The minimization ends when the gradient falls by `tolerance`."""

    covariance: Source
    amplitude: Positive = 1.0
    tolerance: Positive = 1e-3
    max_iterations: Count = 500

    def check(self, experiment: Experiment, model: Model) -> None:
        check_covariance("covariance", self.covariance)
        if experiment.members != 1:
            raise InputError(f"analyses one state, so members must be 1, got {experiment.members}")
        if experiment.inflation:
            raise InputError(f"takes no inflation, got {', '.join(experiment.inflation)}")
        sensors = [*experiment.observations.values(), *experiment.targeting.values()]
        if any(getattr(sensor, "log_floor", None) for sensor in sensors):
            raise InputError("needs a linear H, so no sensor may have a log_floor")
        if self.tolerance >= 1:
            raise InputError(f"tolerance: must be below 1, got {self.tolerance}")


class Method:
    def __init__(self, settings: Settings, setup: Setup) -> None:
        self._settings, self._setup = settings, setup
        store = setup.stores.open(settings.covariance)
        root, self._to_fields = open_root(store, setup.model)
        self._root = np.sqrt(settings.amplitude) * root

    def analyse(self, now: Cycle) -> AnalysisResult:
        if now.options:
            raise InputError(f"method var3d cannot provide {', '.join(now.options)}")
        instruments, value, predicted = now.observations
        index, weight = instruments.stencil
        rows = np.arange(len(index) + 1) * index.shape[1]
        shape = (len(index), now.background[0].size)
        operator = csr_array((weight.ravel(), index.ravel(), rows), shape)
        if self._to_fields is not None:
            operator = operator @ self._to_fields
        increment, iterations = solve_3dvar(
            self._root,
            operator,
            predicted[0],
            Observations(value, instruments.error_std, {}),
            tolerance=self._settings.tolerance,
            max_iterations=self._settings.max_iterations,
        )
        now.records.add("iterations", now.number, iterations)
        if self._to_fields is not None:
            increment = self._to_fields @ increment
        analysis = now.background + increment.reshape(now.background.shape)
        return AnalysisResult(ensemble=analysis[:, self._setup.analysed], missing=np.isnan(value))
