"""415 stations on grid points, as dense region by region as the real rawinsonde network."""

from letkf_core.arrays import Array
from letkf_core.errors import InputError
from letkf_core.geometry.interpolation import point_stencil
from letkf_core.models.protocol import Model
from letkf_core.models.speedy.model import land_fraction
from letkf_core.models.speedy.rawinsondes import draw_rawinsondes
from letkf_core.seeds import stream
from letkf_core.studies.settings.sections import Component, Index
from letkf_core.studies.settings.specification import Experiment


class RawinsondeSites(Component):
    seed: Index = 1

    def check(self, experiment: Experiment, model: Model) -> None:
        if not model.grid.spherical or "lon" not in model.grid.period:
            raise InputError("rawinsondes need a model with a global grid")

    def positions(self, model: Model) -> Array:
        mask_grid, mask = land_fraction()
        points, last_row = model.grid.points(), mask_grid.axes["lat"].max()
        points[:, 0] = points[:, 0].clip(-last_row, last_row)
        land = point_stencil(mask_grid, points)(mask.ravel()).reshape(model.grid.shape)
        return model.grid.points(draw_rawinsondes(model.grid, land, stream(self.seed, "stations")))
