"""What components ask of an experiment before any job starts."""

from letkf_core.errors import InputError
from letkf_core.filters.method import lacks
from letkf_core.studies.settings.specification import Experiment


def check_cycles(cycles: list[int], experiment: Experiment, key: str = "at") -> None:
    if (last := max(cycles, default=0)) > experiment.last_cycle:
        raise InputError(f"{key}: {last} is after cycle {experiment.last_cycle}, the last")


def require_ensemble(experiment: Experiment) -> None:
    if experiment.members < 2:
        raise InputError(f"needs at least 2 members, got {experiment.members}")


def require_local_transform(experiment: Experiment) -> None:
    if not (signature := experiment.method.signature).traits.local_transform:
        raise InputError(lacks(signature, "local_transform"))


def require_weights(experiment: Experiment) -> None:
    if "keep_weights" not in (signature := experiment.method.signature).analyse:
        raise InputError(
            f"needs a method that keeps its weights, such as letkf, got {signature.name}"
        )


def require_free_inflation(experiment: Experiment) -> None:
    """For a hook that sets the inflation of the solve."""
    signature = experiment.method.signature
    if "inflation" not in signature.analyse:
        raise InputError(
            f"the method {signature.name} takes no inflation in its solve; use stage background"
        )
    if "inflation" in experiment.method.listed:
        raise InputError("replaces method.inflation; set that to null")
