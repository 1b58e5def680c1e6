"""How much of each kind of additive noise outlives a forecast."""

import numpy as np
import pandas as pd
from exhibits import Stores

from letkf_core.arrays import Array
from letkf_core.models.qg import CalibratedChannel, QuasiGeostrophic
from letkf_core.models.qg.noise import TransposedNoise
from letkf_core.observations.operator import as_matrix
from letkf_core.seeds import stream
from letkf_core.studies.jobs.instruments import Schedule
from letkf_core.studies.settings.specification import Observing
from letkf_core.studies.stores.store import settings_of

MODELS = {
    "released": QuasiGeostrophic(substeps=8, analysed="winds"),
    "calibrated": CalibratedChannel(analysed="winds"),
}
SIZE = 1e-3  # Linear, yet far above rounding.


def survival(stores: Stores, members: int = 30, spin_up: int = 200) -> pd.DataFrame:
    """At the stations of the one store of observations, on a flow of each model's own."""
    (store,) = stores.values()
    observing, rows = Observing.model_validate(settings_of(store)), []
    for name, model in MODELS.items():
        rng = stream(observing.nature.seed, "noise survival")
        flow = model.initial_state(rng)[None]
        for _ in range(spin_up):
            flow = model.advance(flow)
        network = Schedule(observing, model).instruments
        sampling = as_matrix(network.operator, len(model.fields) * model.grid.size)
        white = network.error_std * rng.standard_normal((members, len(network)))
        spikes = (white @ sampling).reshape(members, -1, *model.grid.shape)
        spikes = spikes[:, [field.analysed for field in model.fields]]
        kinds = {
            "spikes at the stations": model.update(0 * flow.repeat(members, 0), spikes),
            "global transpose": TransposedNoise(model, sampling, network.error_std).draw(
                members, rng
            ),
        }
        for kind, noise in kinds.items():
            states = flow + SIZE / noise.std() * noise
            later = _variances(model, model.advance(states)) / _variances(model, states)
            rows.append({"model": name, "noise": kind, **later})
    return pd.DataFrame(rows)


def _variances(model: QuasiGeostrophic, states: Array) -> pd.Series:
    by_field = pd.Series(model.read(states).var(axis=0).mean(axis=(1, 2)))
    of = by_field.groupby([field.variable for field in model.fields]).mean()
    whole = np.var(states, axis=0).mean()
    return pd.Series({"state": whole, "winds": of["u"] + of["v"]})
