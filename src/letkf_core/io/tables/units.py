"""The units that a table's header can give in brackets."""

import re
from datetime import timedelta


def _scales(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


HECTOPASCALS = _scales(
    {"pa pascal": 0.01, "kpa": 10.0, "hpa hectopascal mb mbar millibar millibars": 1.0}
)
_METRES = _scales(
    {
        "m meter meters metre metres": 1.0,
        "km kilometer kilometers kilometre kilometres": 1000.0,
        "cm centimeter centimeters centimetre centimetres": 0.01,
        "mm": 0.001,
        "ft feet": 0.3048,
    }
)
_SECONDS = _scales(
    {
        "s sec second seconds": 1.0,
        "min minute minutes": 60.0,
        "h hr hour hours": 3600.0,
        "d day days": 86400.0,
    }
)
_CELSIUS = r"(°|deg(ree)?s?)?c(elsius)?"
_ZONE = re.compile(r"\b(?:utc|gmt|ut|z)\b(?! ?[+-])|(?:utc|gmt|^) ?([+-])(\d\d?)(?::?(\d\d))?$")
_TIME_FORMAT = re.compile(r"(iso ?(8601)?|hours?|hr|min(utes?)?|[ymd]|hh?|ss|(?<=d)t|24|[-/.:, ])*")


def factor(given: str, wanted: str) -> float | None:
    """What turns a number in `given` into one in `wanted`, or None if that is not known."""
    given = _plain(given)
    if given == _plain(wanted):
        return 1.0
    wanted = _plain(wanted.split(" since ")[0])
    for scales in (HECTOPASCALS, _METRES, _SECONDS, {wanted: 1.0}):
        if given in scales and wanted in scales:
            return scales[given] / scales[wanted]
    return None


def is_same(given: str, wanted: str, is_difference: bool) -> bool:
    """Whether two spellings mean one unit. For a difference, K and °C do."""
    degree = "k" if is_difference else "c"
    given, wanted = (re.sub(f"^{_CELSIUS}$", degree, _plain(unit)) for unit in (given, wanted))
    return factor(given, wanted) == 1


def is_degrees(unit: str, towards: str) -> bool:
    """Whether `unit` is degrees that count towards "north" or "east"."""
    degrees = "(dec(imal)?)?(deg(ree)?s?|grad|dd)?"
    direction = f"({towards}|{towards[0]})?"
    return bool(re.fullmatch(f"{degrees}{direction}(wgs84)?", re.sub(r"[\W_º]", "", unit.lower())))


def utc_offset(unit: str) -> timedelta | None:
    """The zone in a unit such as `hh:mm, UTC+9`, if it names one. Raises for an unknown unit."""
    unit = unit.lower().replace("−", "-")
    if not _TIME_FORMAT.fullmatch(_ZONE.sub("", unit)):
        raise ValueError(unit)
    if (zone := _ZONE.search(unit)) is None:
        return None
    offset = timedelta(hours=int(zone[2] or 0), minutes=int(zone[3] or 0))
    return -offset if zone[1] == "-" else offset


def _plain(unit: str) -> str:
    """One spelling for `m/s`, `m s-1` and `m s**-1`, and none for a pure number."""
    unit = re.sub(r"[\s*^_]", "", unit.lower().translate(str.maketrans("²³¹⁻", "231-")))
    unit = re.sub(r"/([a-z]+)(\d?)", lambda match: f"{match[1]}-{match[2] or 1}", unit)
    return {"1": "", "-": "", "kelvin": "k"}.get(unit, unit)
