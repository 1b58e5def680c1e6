"""Which of the ensemble's variables a name or a quantity stands for."""

import re

import xarray as xr

from letkf_core.errors import InputError
from letkf_core.io.ensembles.layout import Layout
from letkf_core.io.tables.formats.quantities import is_of_the_sea, quantity_of
from letkf_core.io.tables.reading import how_to_give
from letkf_core.io.tables.table import key
from letkf_core.observations.quantities import USUAL_NAMES

# What models call a quantity on their levels, and at the surface.
_NAMES = {
    "air_temperature": (" ".join(USUAL_NAMES["air_temperature"]), "t2m t2 2t tas tmp2m trefht"),
    "dew_point_temperature": ("td dpt", "d2m 2d td2 td2m tdps"),
    "eastward_wind": ("u ua uwnd ugrd uReconstructZonal", "u10 u10m 10u uas ugrd10m"),
    "northward_wind": ("v va vwnd vgrd uReconstructMeridional", "v10 v10m 10v vas vgrd10m"),
    "specific_humidity": (
        " ".join(USUAL_NAMES["specific_humidity"]) + " qvapor",
        "q2 q2m huss sh2",
    ),
    "relative_humidity": ("rh hur relhum", "rh2 rh2m r2 hurs"),
    "surface_air_pressure": ("", "ps sp psfc pressfc surface_pressure"),
    "air_pressure_at_mean_sea_level": ("", "psl msl slp mslp prmsl pmsl"),
    "geopotential_height": ("gh zg hgt z3", ""),
    "sea_water_temperature": ("t temp temperature thetao theta votemper", "sst tos sosstsst"),
    "sea_water_salinity": ("s so salt sal psal salinity vosaline", "sss sos sosaline"),
    "eastward_sea_water_velocity": ("u uo uvel vozocrtx u_eastward", "ssu uos"),
    "northward_sea_water_velocity": ("v vo vvel vomecrty v_northward", "ssv vos"),
    "sea_ice_area_fraction": ("", "siconc aice sic icec"),
}
_KEYS = {q: [set(map(key, names.split())) for names in both] for q, both in _NAMES.items()}
# Standard names of variables that an observation of a quantity can stand for.
_KIN = {
    "sea_surface_temperature": "sea_water_temperature",
    "sea_water_potential_temperature": "sea_water_temperature",
    "sea_surface_salinity": "sea_water_salinity",
    "air_potential_temperature": "air_temperature",
    "humidity_mixing_ratio": "specific_humidity",
    "geopotential": "geopotential_height",
    "x_wind": "eastward_wind",
    "y_wind": "northward_wind",
    "sea_water_x_velocity": "eastward_sea_water_velocity",
    "sea_water_y_velocity": "northward_sea_water_velocity",
}


class Matcher:
    def __init__(self, dataset: xr.Dataset, layout: Layout) -> None:
        self._layout = layout
        self._attrs = {name: dataset[name].attrs for name in layout.names}
        kind = layout.level.kind if layout.level else ""
        salty = any(key(name) in _KEYS["sea_water_salinity"][0] - {"s"} for name in layout.names)
        # `t` and `u` are the sea's in one model and the air's in another. None if nothing tells.
        self._is_sea = True if salty or kind == "depth" else False if kind == "pressure" else None

    def attr(self, name: str, label: str) -> str:
        return str(self._attrs[name].get(label, "")).strip() if name in self._attrs else ""

    def description(self, name: str) -> str:
        labels = ("standard_name", "long_name", "description")
        return " ".join(self.attr(name, label) for label in labels).lower().replace("_", " ")

    def by_name(self, word: str) -> str | None:
        """The one variable with this name or standard name, in any letter case."""
        names = self._layout.names
        found = (
            [name for name in names if name == word]
            or [name for name in names if name.casefold() == word.casefold()]
            or [n for n in names if key(word) and key(self.attr(n, "standard_name")) == key(word)]
        )
        return found[0] if len(found) == 1 else None

    def by_quantity(self, word: str, quantity: str, at_surface: bool) -> str | None:
        """For what a format calls `word`. Its names prove little: `T` can be any temperature."""
        family = _KIN.get(quantity, quantity)
        if family not in _NAMES:
            declared = [n for n in self._layout.names if quantity and self._declared(n) == quantity]
            return self.by_name(word) or self._one_of(word, declared)
        found = [name for name in self._layout.names if self._is_of(name, family)]
        if not found and (name := self.by_name(word)) and not self._declared(name):
            is_taken = any(key(name) in names for both in _KEYS.values() for names in both)
            return None if is_taken else name
        at_surface |= quantity.startswith("sea_surface")
        pool = [name for name in found if self.is_at_surface(name) == at_surface] or found
        usual = set.union(*_KEYS[family])
        for narrower in (
            [name for name in pool if name.casefold() == word.casefold()],
            [name for name in pool if self._declared(name) == quantity],
            [name for name in pool if key(name) in usual],
            [name for name in pool if self._declared(name)],
        ):
            pool = [name for name in narrower if name in pool] or pool
        return self._one_of(word, pool)

    def has_levels(self, name: str) -> bool:
        time = self._layout.time.dim if self._layout.time else None
        return any(dim != time for dim in self._layout.between.get(name, ()))

    def is_at_surface(self, name: str) -> bool:
        named = any(key(name) in surface for _, surface in _KEYS.values())
        said = re.search(r"\b(sea|near).surface|\b(2|10) ?m(et(er|re))?\b", self.description(name))
        return named or (bool(said) and not self.has_levels(name))

    def is_salinity(self, name: str) -> bool:
        named = any(key(name) in names for names in _KEYS["sea_water_salinity"])
        return named or "salinity" in self.description(name)

    def has_ingredients(self, standard_names: list[str]) -> bool:
        """Whether the humidity operators will find these."""
        return all(
            any(
                self.attr(name, "standard_name") == wanted or key(name) in USUAL_NAMES[wanted]
                for name in self._layout.names
            )
            and not any("potential" in self.description(n) for n in self._named(wanted))
            for wanted in standard_names
        )

    def _named(self, standard_name: str) -> list[str]:
        return [name for name in self._layout.names if key(name) in USUAL_NAMES[standard_name]]

    def _declared(self, name: str) -> str:
        stated = self.attr(name, "standard_name")
        return quantity_of(stated) or (
            stated if re.fullmatch(r"[a-z]+(_\w+)+|geopotential", stated) else ""
        )

    def _is_of(self, name: str, family: str) -> bool:
        if declared := self._declared(name):
            return _KIN.get(declared, declared) == family
        if re.search("virtual|conservative|terrain|normal|anomal|tendenc", self.description(name)):
            return False
        aloft, surface = _KEYS[family]
        if key(name) in aloft:
            return self._is_sea in (None, is_of_the_sea(family))
        return key(name) in surface or quantity_of(name) == family

    def _one_of(self, word: str, names: list[str]) -> str | None:
        if len(names) > 1:
            raise InputError(
                f"the observations of {word!r} could be of {' or '.join(map(repr, names))}; choose "
                f"with {how_to_give('rename', word, names[0])}"
            )
        return names[0] if names else None
