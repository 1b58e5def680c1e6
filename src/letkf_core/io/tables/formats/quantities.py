"""Which quantity a file means by a name, as a CF standard name."""

from letkf_core.io.tables.table import key

# Other standard names of the same quantity, IODA's names and usual long names.
_SPELLINGS = {
    "air_temperature": "airTemperatureAt2M",
    "dew_point_temperature": "dewpoint",
    "eastward_wind": "windEastward windEastwardAt10M",
    "northward_wind": "windNorthward windNorthwardAt10M",
    "wind_speed": "",
    "wind_from_direction": "windDirection windDir",
    "specific_humidity": "specificHumidityAt2M",
    "relative_humidity": "relativeHumidityAt2M relHumidity",
    "surface_air_pressure": "surfacePressure stationPressure",
    "air_pressure_at_mean_sea_level": "air_pressure_at_sea_level seaLevelPressure seaLevelPress "
    "meanSeaLevelPressure pressureReducedToMeanSeaLevel",
    "geopotential_height": "",
    "sea_water_temperature": "waterTemperature",
    "sea_water_potential_temperature": "waterPotentialTemperature",
    "sea_surface_temperature": "sea_surface_foundation_temperature",
    "sea_water_salinity": "sea_water_practical_salinity salinity",
    "sea_surface_salinity": "",
    "eastward_sea_water_velocity": "waterZonalVelocity",
    "northward_sea_water_velocity": "waterMeridionalVelocity",
    "sea_ice_area_fraction": "seaIceFraction",
}
_BY_KEY = {key(s): name for name, others in _SPELLINGS.items() for s in (name, *others.split())}


def quantity_of(*words: object) -> str:
    """That of the first word that names one, or ''."""
    return next((_BY_KEY[key(word)] for word in words if key(word) in _BY_KEY), "")


def is_of_the_sea(quantity: str) -> bool:
    return "sea_water" in quantity or quantity.startswith(("sea_surface", "sea_ice"))
