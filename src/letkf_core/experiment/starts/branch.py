"""Start from what another experiment stored with the `states` diagnostic."""

from letkf_core.errors import Array, InputError
from letkf_core.experiment.context import Setup
from letkf_core.experiment.field_values import PerField, per_field
from letkf_core.experiment.settings import Component, Count, Index, Source
from letkf_core.experiment.specification import Experiment
from letkf_core.experiment.starts._noise import perturbed
from letkf_core.experiment.store import settings_of
from letkf_core.models.protocol import Model


class Settings(Component):
    """The source's members at `cycle`; or, with `std`, their mean plus centred noise."""

    source: Source
    cycle: Count
    case: Index = 0
    std: PerField | None = None

    def check(self, experiment: Experiment, model: Model) -> None:
        per_field("std", self.std or 0.0, model, 0.0)
        if self.cycle >= experiment.last_cycle:
            raise InputError(f"cycle: {self.cycle} leaves none of {experiment.last_cycle} cycles")


def initial_states(settings: Settings, setup: Setup) -> tuple[int, Array]:
    store, experiment = setup.stores.open(settings.source), setup.experiment
    cases = settings_of(store)["cases"]
    if settings.case >= len(cases):
        raise InputError(f"start.case is {settings.case}, but the source has {len(cases)} cases")
    source = Experiment.model_validate(cases[settings.case])
    if (source.nature, source.steps_per_cycle) != (experiment.nature, experiment.steps_per_cycle):
        raise InputError("start.source must have the same nature and steps_per_cycle")
    if settings.cycle not in store.get("ensemble_cycle", ()):
        raise InputError(
            f"start.source has no members at cycle {settings.cycle}: list it in the source's "
            "diagnostics.states.members_at"
        )
    stored = store["ensemble_state"].isel(case=settings.case, run=setup.run)
    states = stored.sel(ensemble_cycle=settings.cycle)[: source.members].to_numpy()
    if settings.std is not None:
        return settings.cycle, perturbed(states.mean(axis=0), settings.std, setup, True)
    if source.members != experiment.members:
        raise InputError(
            f"start.source has {source.members} members, not {experiment.members}; set start.std"
        )
    return settings.cycle, states
