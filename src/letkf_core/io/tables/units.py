"""The units of a table's header or of a NetCDF attribute, and how they convert."""

import re
from collections import Counter
from datetime import timedelta
from typing import NamedTuple


def _scales(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


_DECIBARS = "dbar dbars decibar decibars db"
HECTOPASCALS = {"n m-2": 0.01} | _scales(
    {
        "pa pascal pascals": 0.01,
        "hpa hectopascal hectopascals mb mbar mbars millibar millibars": 1.0,
        "kpa kilopascal kilopascals cbar centibar centibars": 10.0,
        _DECIBARS: 100.0,
        "bar bars": 1000.0,
        "atm atmosphere atmospheres": 1013.25,
    }
)
METRES = _scales(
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
_GRAMS = _scales({"g gram grams": 1.0, "kg kilogram kilograms": 1000.0, "mg": 0.001})
# Each symbol's size, and the powers of its base units. A pressure is a base of its own here.
_SYMBOLS: dict[str, tuple[float, dict[str, int]]] = {
    name: (size, powers)
    for scales, powers in (
        (HECTOPASCALS, {"hPa": 1}),
        (METRES | {"gpm": 1.0, "dam": 10.0, "inch": 0.0254, "inches": 0.0254}, {"m": 1}),
        (_SECONDS, {"s": 1}),
        (_GRAMS, {"g": 1}),
        ({"inhg": 33.8639, "mmhg": 1.333224}, {"hPa": 1}),
        ({"n": 0.01}, {"hPa": 1, "m": 2}),
        (_scales({"kt kts kn knot knots": 1852 / 3600, "mph": 0.44704}), {"m": 1, "s": -1}),
        (_scales({"mol mole": 1.0, "mmol": 1e-3, "umol micromol micromole": 1e-6}), {"mol": 1}),
        (_scales({"% percent": 0.01, "fraction unitless dimensionless": 1.0}), {}),
    )
    for name, size in scales.items()
}
_TEMPERATURES = {
    "k(elvins?)?": (1.0, 0.0),
    "c(elsius|elcius|entigrade)?": (1.0, 273.15),
    "f(ahrenheit)?": (5 / 9, 459.67 * 5 / 9),
}
_SALINITY = r"psu|pss(-?78)?|practicalsalinityunits?|ppt|‰|1(\.0?)?e-0?3|0?\.001"
_RAISED = str.maketrans("²³¹⁻−µμ", "231--uu")
_ZONE = re.compile(r"\b(?:utc|gmt|ut|z)\b(?! ?[+-])|(?:utc|gmt|^) ?([+-])(\d\d?)(?::?(\d\d))?$")
_TIME_FORMAT = re.compile(r"(iso ?(8601)?|hours?|hr|min(utes?)?|[ymd]|hh?|ss|(?<=d)t|24|[-/.:, ])*")


def factor(given: str, wanted: str) -> float | None:
    """What turns a number in `given` into one in `wanted`, or None if that is not known."""
    spelled, given = (given, wanted), _plain(given)
    if given == _plain(wanted):
        return 1.0
    wanted = _plain(wanted.split(" since ")[0])
    for scales in (HECTOPASCALS, METRES, _SECONDS, {wanted: 1.0}):
        if given in scales and wanted in scales:
            return scales[given] / scales[wanted]
    found = conversion(*spelled) if all(spelled) else None
    return found.scale if found and not found.offset else None


class Conversion(NamedTuple):
    """A value becomes `value * scale + offset`, and a difference or an error `* scale`."""

    scale: float = 1.0
    offset: float = 0.0


class _Unit(NamedTuple):
    size: float
    powers: dict[str, int]
    zero: float = 0.0
    ratio_of: frozenset[str] = frozenset()  # kg/kg is no mol/mol, though both cancel.


def conversion(given: str, wanted: str) -> Conversion | None:
    """None if one of the units is not known, or if they measure different things."""
    if _plain(given) == _plain(wanted):
        return Conversion()
    # CF gives practical salinity the unit 1, although its numbers are those of g/kg.
    if any(_is_salinity(a) and _plain(b) == "" for a, b in ((given, wanted), (wanted, given))):
        return Conversion()
    old, new = _parse(given), _parse(wanted)
    if old is None or new is None or old.powers != new.powers:
        return None
    if old.ratio_of and new.ratio_of and old.ratio_of != new.ratio_of:
        return None
    return Conversion(float(f"{old.size / new.size:.15g}"), (old.zero - new.zero) / new.size)


def is_known(unit: str) -> bool:
    return _parse(unit) is not None


def is_sea_pressure(unit: str) -> bool:
    """Only oceanographers count in decibars."""
    return _plain(unit) in _DECIBARS.split()


def _is_salinity(unit: str) -> bool:
    return bool(re.fullmatch(_SALINITY, _plain(unit)))


def _parse(unit: str) -> _Unit | None:
    """A product of symbols as UDUNITS writes it: `m s-1`, `kg/m^2`, `10000 Pa`."""
    for name, (size, zero) in _TEMPERATURES.items():
        if re.fullmatch(f"(°|º|deg(ree)?s?\\.?)?{name}", _plain(unit.replace("℃", "c"))):
            return _Unit(size, {"K": 1}, zero)
    if _is_salinity(unit) or _plain(unit).startswith("msu"):
        return _Unit(1e-3 if _is_salinity(unit) else 1.0, {}, ratio_of=frozenset("g"))
    text = re.sub(r"\*\*|[\^{}]", "", unit.lower().translate(_RAISED).strip())
    text = re.sub(r"[ _]per[ _]", "/", text)
    number = re.match(r"\d+\.?\d*(e[+-]?\d+)?", text)
    size, rest = (float(number[0]), text[number.end() :]) if number else (1.0, text)
    term = r"[ .*_]*(/?) ?([a-z%]++)([+-]?\d)?"
    if not text or not 0 < size < 1e30 or not re.fullmatch(f"({term}){{0,6}}", rest):
        return None
    powers: Counter[str] = Counter()
    for slash, word, power in re.findall(term, rest):
        exponent = int(power or 1) * (-1 if slash else 1)
        # Without its space, `ms-1` is still metres a second.
        cuts = range(len(word) if power else 1)
        known = [n for n in cuts if word[n:] in _SYMBOLS and word[:n] in ("", *_SYMBOLS)]
        if not known:
            return None
        for symbol, times in ((word[: known[0]], 1), (word[known[0] :], exponent)):
            if symbol:
                size *= _SYMBOLS[symbol][0] ** times
                powers.update({base: n * times for base, n in _SYMBOLS[symbol][1].items()})
    left = {base: n for base, n in powers.items() if n}
    return _Unit(size, left, ratio_of=frozenset(() if left else powers))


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
    unit = re.sub(r"[\s*^_]", "", unit.lower().translate(_RAISED))
    unit = re.sub(r"/([a-z]+)(\d?)", lambda match: f"{match[1]}-{match[2] or 1}", unit)
    return {"1": "", "-": "", "kelvin": "k"}.get(unit, unit)
