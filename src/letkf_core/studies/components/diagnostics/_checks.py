"""Checks that several diagnostics share."""

from letkf_core.errors import InputError
from letkf_core.studies.settings.sections import component_name
from letkf_core.studies.settings.specification import Experiment


def check_cycles(cycles: list[int], experiment: Experiment, key: str = "at") -> None:
    if (last := max(cycles, default=0)) > experiment.last_cycle:
        raise InputError(f"{key}: {last} is after cycle {experiment.last_cycle}, the last")


def require_weights(experiment: Experiment) -> None:
    if (method := component_name(experiment.method)) != "letkf":
        raise InputError(f"only the method letkf keeps its weights, got {method}")
