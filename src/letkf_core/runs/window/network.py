"""A window's rows as a network of the public cycle."""

from functools import partial

import numpy as np

from letkf_core.arrays import Array
from letkf_core.cycling.network import Batch, Network
from letkf_core.datasets.choice import check_coupling, check_network
from letkf_core.datasets.observing.screened import Screened
from letkf_core.datasets.observing.screening import check_screening, screen_rows
from letkf_core.datasets.whole import Whole
from letkf_core.observations.observations import Observations
from letkf_core.observations.operator import selected
from letkf_core.observations.quantities import HUMIDITY
from letkf_core.runs.settings.assimilation import Assimilation
from letkf_core.runs.window.model import FileModel
from letkf_core.runs.window.observation_files import ObservationFiles
from letkf_core.runs.window.operator import WindowOperator


class WindowNetwork(Network):
    """`index` picks from the observations that `screened` takes."""

    def __init__(self, screened: Screened, whole: Whole, index: Array) -> None:
        assert isinstance(screened.operator, WindowOperator)
        self._screened, self._whole, self.index = screened, whole, index
        self._window, selection = screened.operator, screened.selection
        # A superobservation is as early as its earliest part.
        lag, used = np.zeros(len(selection.observations)), selection.used
        np.maximum.at(lag, selection.group[used], self._window.lags[used])
        observations = selection.observations.select(index)
        super().__init__(
            observations.with_value(np.full(len(index), np.nan)),
            selected(screened.on_arrays(whole), index),
            np.ceil(lag[index]).astype(np.intp),
        )

    def needs(self, lag: int) -> bool:
        return self._window.needs(lag)

    def share(self, ensemble: Array, lag: int) -> Array:
        return self._screened.selection.mean(self._window.share(ensemble, lag))[:, self.index]

    def select(self, index: Array) -> "WindowNetwork":
        return WindowNetwork(self._screened, self._whole, self.index[index])


class Awaited(Network):
    """Which rows can be used, and where they lie, shows only in the forecast.

    Attributes:
        screened: After the forecast, the window's rows. None if it has none.
    """

    screened: Screened | None = None

    def __init__(
        self,
        model: FileModel,
        whole: Whole,
        assimilation: Assimilation,
        files: ObservationFiles,
        number: int,
        end: int,
    ) -> None:
        nothing = Observations([], [], dict.fromkeys(whole.grid.names, ()), level=[], variable=[])
        super().__init__(nothing, lambda ensemble: np.empty((len(ensemble), 0)))
        self._model, self._whole, self._assimilation = model, whole, assimilation
        self._files, self._number, self._end = files, number, end

    def observe(self, background: Array, value: Array) -> Batch:
        model, whole, chosen = self._model, self._whole, self._assimilation
        state = model.stage(self._end).state
        if (found := self._files.within(self._number, state.dataset, state.layout)) is None:
            return super().observe(background, value)
        rows, lags = found
        operator = partial(WindowOperator, model, whole, self._end, background, lags)
        screened = screen_rows(state, rows, chosen.method, chosen.screening, operator, True)
        check_screening(chosen.screening, state.layout, screened.operator.variable)
        if chosen.method["coupling"]:
            check_coupling(chosen.method, whole.names, {*HUMIDITY, *screened.operator.variable})
        observations, predicted = screened.taken()
        check_network(chosen.method, state.layout, observations)
        levels = whole.levels(screened.vertical)
        self.screened, model.levels = screened, levels[:, None] if levels.ndim == 1 else levels
        network = WindowNetwork(screened, whole, np.arange(len(observations)))
        return Batch(network, observations.value, predicted)
