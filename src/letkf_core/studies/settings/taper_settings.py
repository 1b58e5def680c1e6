"""Localization as settings."""

from typing import Literal

from pydantic import model_validator

from letkf_core.errors import InputError
from letkf_core.geometry.localization import Box, GaspariCohn, Gaussian, Localization
from letkf_core.studies.settings.sections import Positive, Section

_KEYS = {
    "box": ("half_width", "taper"),
    "gaussian": ("sigma", "cutoff"),
    "gaspari_cohn": ("radius",),
}


class Taper(Section):
    name: Literal["box", "gaussian", "gaspari_cohn"]
    half_width: Positive | None = None
    taper: "Taper | None" = None
    sigma: Positive | None = None
    cutoff: Positive | None = None
    radius: Positive | None = None

    @model_validator(mode="after")
    def _keys_suit_the_name(self) -> "Taper":
        keys = _KEYS[self.name]
        if stray := sorted(self.model_fields_set - {"name", *keys}):
            raise InputError(
                f"{stray[0]}: is not a key of {self.name}, which has {', '.join(keys)}"
            )
        if getattr(self, keys[0]) is None:
            raise InputError(f"{keys[0]}: is required for {self.name}")
        build_taper(self)
        return self


def build_taper(settings: Taper | None) -> Localization | None:
    if settings is None:
        return None
    kind = {"box": Box, "gaussian": Gaussian, "gaspari_cohn": GaspariCohn}[settings.name]
    values = (getattr(settings, key) for key in _KEYS[settings.name])
    built: Localization = kind(*(build_taper(v) if isinstance(v, Taper) else v for v in values))
    return built
