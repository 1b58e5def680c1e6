"""A method on one network: it gives the filter what that names, and checks what comes back."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from letkf_core.arrays import Array
from letkf_core.errors import AnalysisWarning, InputError, real_array
from letkf_core.filters.inflation import relax
from letkf_core.filters.inputs import as_fields, check_type, fraction, keep_inactive
from letkf_core.filters.letkf import LETKF
from letkf_core.filters.method import FOR_ANALYSE, PER_CYCLE, Method
from letkf_core.filters.options import AnalysisOptions, is_same
from letkf_core.filters.result import AnalysisResult
from letkf_core.geometry.grid import Grid
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import selected
from letkf_core.observations.screening import departure_size

# What the caller can supply of `FOR_ANALYSE`. Each is made only for a filter that names it.
Supplies = Mapping[str, Callable[[], Any]]


class Prepared:
    """`supplied` holds what the caller knows of `FOR_CONSTRUCTOR`, and its `seed`."""

    def __init__(
        self, method: Method, observations: Observations, grid: Grid, **supplied: Any
    ) -> None:
        check_type("observations", observations, Observations)
        check_type("grid", grid, Grid)
        self._method, self._observations, self._grid = method, observations, grid
        signature = method.signature
        self._settings = {key: v for key, v in supplied.items() if key in signature.constructor}
        self._settings |= method.arguments(signature.constructor)
        self._filter: Any = None
        self._fixed = method.arguments(signature.analyse)
        self._changing = [key for key in PER_CYCLE if key in signature.analyse]
        self._wanted = [key for key in FOR_ANALYSE if key in signature.analyse]
        self._relaxes = [key for key in ("rtpp", "rtps") if key not in signature.settings]
        start = method.per_cycle()
        self._frozen = {key: getattr(start, key) for key in PER_CYCLE if key not in self._changing}
        if method.traits.ensemble:
            self._frozen = {k: v for k, v in self._frozen.items() if k not in self._relaxes}
        self._screens = method["gross_error"] is not None or not method.traits.skips_missing

    def analyse(
        self,
        ensemble: Any,
        predicted: Any,
        value: Array,
        options: AnalysisOptions,
        supplies: Supplies,
    ) -> AnalysisResult:
        arguments = self._arguments(options, supplies)
        if self._screens:
            ensemble, predicted = self._checked(ensemble, predicted, "window" in arguments)
            result = self._screened(ensemble, predicted, value, arguments)
        else:
            result = self._whole_network(ensemble, predicted, value, arguments)
        if self._relaxes and (options.rtps or options.rtpp):
            result = self._relaxed(result, ensemble, options)
        if self._grid.active is not None and not isinstance(self._filter, LETKF):
            result = replace(result, ensemble=np.array(result.ensemble))
            background = real_array("ensemble", ensemble, keep_float32=True)
            keep_inactive(result.ensemble, background, self._grid, arguments.get("window"))
        return result

    def _arguments(self, options: AnalysisOptions, supplies: Supplies) -> dict[str, Any]:
        method, arguments = self._method, self._fixed.copy()
        for key in self._changing:
            arguments[key] = getattr(options, key)
        for key, value in self._frozen.items():
            if not is_same(getattr(options, key), value):
                raise InputError(f"the method {method.name} takes no {key} in its `analyse`")
        if not method.traits.inflation_by_field and np.ndim(options.inflation):
            raise InputError(f"inflation must be one number for the method {method.name}")
        for key in self._wanted:
            parameter = method.signature.analyse[key]
            if key in supplies:
                arguments[key] = supplies[key]()
            elif parameter.default is parameter.empty:
                advice = (
                    "pass it H, or for a dataset drop its trait tiles"
                    if key == "operator"
                    else "only `cycle` has that"
                )
                raise InputError(f"the method {method.name} needs `{key}`: {advice}")
        return arguments

    def _checked(self, ensemble: Any, predicted: Any, is_window: bool) -> tuple[Array, Array]:
        """As read-only arrays, since the filter may be anyone's."""
        members = real_array("ensemble", ensemble, keep_float32=True).view()
        if not is_window:
            as_fields("ensemble", members, self._grid.shape, keep_float32=True)
        try:
            self._method.signature.check_members(len(members))
        except InputError as error:
            raise InputError(f"the method {self._method.name} {error}") from None
        predictions = real_array("predicted", predicted).view()
        if predictions.shape != (shape := (len(members), len(self._observations))):
            raise InputError(
                f"predicted must be (member, observation) = {shape}, got shape {predictions.shape}"
            )
        members.flags.writeable = predictions.flags.writeable = False
        return members, predictions

    def _screened(
        self, ensemble: Array, predicted: Array, value: Array, arguments: dict[str, Any]
    ) -> AnalysisResult:
        used = np.isfinite(value) & np.isfinite(predicted).all(axis=0)
        if not used.all():
            warnings.warn(
                f"left out {np.sum(~used)} of {len(used)} observations whose value or prediction "
                f"is NaN or infinite; the first is number {np.argmin(used)}",
                AnalysisWarning,
                stacklevel=4,
            )
        if (limit := self._method["gross_error"]) is not None:
            used &= ~(departure_size(value, predicted, self._observations.error_std) > limit)
        if not used.any() and not self._method.traits.skips_missing:
            return AnalysisResult(ensemble=ensemble.copy(), missing=~used)
        if used.all():
            return self._whole_network(ensemble, predicted, value, arguments)
        index = np.flatnonzero(used)
        if "operator" in arguments:
            arguments["operator"] = selected(arguments["operator"], index)
        if "rerun" in arguments:
            arguments["rerun"] = arguments["rerun"].select(index)
        fewer = self._built(self._observations.select(index))
        result = self._call(fewer, ensemble, predicted[:, index], value[index], arguments)
        return replace(
            result,
            missing=_filled(~used, index, result.missing),
            self_sensitivity=_filled(np.zeros(len(used)), index, result.self_sensitivity),
            predicted=_filled(np.full(predicted.shape, np.nan), index, result.predicted),
        )

    def _whole_network(
        self, ensemble: Any, predicted: Any, value: Array, arguments: dict[str, Any]
    ) -> AnalysisResult:
        if self._filter is None:
            self._filter = self._built(self._observations)
        return self._call(self._filter, ensemble, predicted, value, arguments)

    def _built(self, observations: Observations) -> Any:
        return self._method.signature.kind(observations, self._grid, **self._settings)

    def _call(
        self, prepared: Any, ensemble: Any, predicted: Any, value: Array, arguments: dict[str, Any]
    ) -> AnalysisResult:
        result = prepared.analyse(ensemble, predicted, value, **arguments)
        if isinstance(result, np.ndarray):
            analysis = result.astype(np.asarray(ensemble).dtype, copy=not result.flags.writeable)
            result = AnalysisResult(ensemble=analysis, missing=np.zeros(len(value), dtype=bool))
        if not isinstance(result, AnalysisResult):
            raise InputError(
                f"the method {self._method.name} must return an array or an AnalysisResult, "
                f"got {type(result).__name__}"
            )
        if result.ensemble.shape != np.shape(ensemble):
            raise InputError(
                f"the method {self._method.name} returned shape {result.ensemble.shape} for an "
                f"ensemble of shape {np.shape(ensemble)}"
            )
        return result

    def _relaxed(
        self, result: AnalysisResult, ensemble: Any, options: AnalysisOptions
    ) -> AnalysisResult:
        """For a filter that does not relax by itself."""
        rtpp, rtps = (
            fraction(key, getattr(options, key)) if key in self._relaxes else 0.0
            for key in ("rtpp", "rtps")
        )
        flat = (len(result.ensemble), 1, -1)
        analysis = np.array(result.ensemble, order="C")
        relax(analysis.reshape(flat), np.reshape(ensemble, flat), rtpp, rtps)
        return replace(result, ensemble=analysis)


def _filled(whole: Array, index: Array, part: Array | None) -> Any:
    if part is None:
        return None
    whole[..., index] = part
    return whole
