"""For hooks that look inside the local analyses of the experiment's LETKF."""

from typing import Any
from weakref import WeakKeyDictionary

from letkf_core.errors import InputError
from letkf_core.filters.kernel.local_analyses import LocalAnalyses
from letkf_core.studies.jobs.context import Setup
from letkf_core.studies.jobs.instruments import Instruments
from letkf_core.studies.settings.sections import component_name
from letkf_core.studies.settings.specification import Experiment
from letkf_core.studies.settings.taper_settings import build_taper


def require_letkf(experiment: Experiment) -> None:
    if (name := component_name(experiment.method)) != "letkf":
        raise InputError(f"needs the method letkf, got {name}")


def localization_of(setup: Setup, all_fields: bool = False) -> dict[str, Any]:
    """The method's localization as keyword arguments, by default for the analysed fields."""
    method: Any = setup.experiment.method
    fields = setup.model.fields if all_fields else setup.analysed_fields
    return {
        "localization": build_taper(method.localization),
        "vertical": build_taper(method.vertical),
        "levels": [field.level for field in fields],
        "variables": [field.variable for field in fields],
        "coupling": method.coupling,
    }


class LocalAnalysesOf:
    """Gives the `LocalAnalyses` of a network, and keeps them while that network is in use."""

    def __init__(self, setup: Setup) -> None:
        self._grid, self._localization = setup.model.grid, localization_of(setup)
        self._known: WeakKeyDictionary[Instruments, LocalAnalyses] = WeakKeyDictionary()

    def __call__(self, instruments: Instruments) -> LocalAnalyses:
        if instruments not in self._known:
            self._known[instruments] = LocalAnalyses(
                instruments.observations, self._grid, **self._localization, keep_search=True
            )
        return self._known[instruments]
