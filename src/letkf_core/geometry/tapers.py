"""A localization from settings or a flag, and back to settings."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from letkf_core.errors import InputError, one_of, positive, whole_number
from letkf_core.geometry.localization import Box, GaspariCohn, Gaussian, Localization, Step

KINDS: dict[str, Any] = {
    "box": Box,
    "gaussian": Gaussian,
    "gaspari_cohn": GaspariCohn,
    "step": Step,
}
# Stored settings list these for every kind. A store's name is a digest of its settings.
_ALWAYS_STORED = ("half_width", "taper", "sigma", "cutoff", "radius")


def read_taper(label: str, given: Any) -> Localization | None:
    """From the object itself, `{"name": "gaussian", "sigma": 500}` or `"gaussian:500"`."""
    label = label.rstrip(":")
    if isinstance(given, str):
        given = _from_text(label, given)
    if isinstance(given, Localization | None):
        return given
    if not isinstance(given, Mapping):
        classes = ", ".join(kind.__name__ for kind in KINDS.values())
        raise InputError(f"{label} must be {classes} or None, got {given!r}")
    name = one_of(f"{label}.name:", given.get("name"), KINDS)
    keys, arguments = _keys(name), dict[str, Any]()
    for key, value in given.items():
        if key == "name" or value is None:
            continue
        if key not in keys:
            raise InputError(f"{label}.{key}: is not a key of {name}, which has {', '.join(keys)}")
        if key == "taper":
            arguments[key] = read_taper(f"{label}.taper", value)
        elif key == "max_observations":
            arguments[key] = whole_number(f"{label}.{key}:", _number(value))
        else:
            arguments[key] = positive(f"{label}.{key}:", _number(value))
    if keys[0] not in arguments:
        raise InputError(f"{label}.{keys[0]}: is required for {name}")
    try:
        built: Localization = KINDS[name](**arguments)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return built


def taper_settings(taper: Localization) -> dict[str, Any]:
    """What `read_taper` turns into `taper`."""
    name = next(name for name, kind in KINDS.items() if isinstance(taper, kind))
    settings: dict[str, Any] = {"name": name, **dict.fromkeys(_ALWAYS_STORED)}
    for key in _keys(name):
        if (value := getattr(taper, key)) is not None:
            settings[key] = taper_settings(value) if key == "taper" else value
    return settings


def _keys(name: str) -> list[str]:
    return [field.name for field in sorted(fields(KINDS[name]), key=lambda f: f.kw_only is True)]


def _from_text(label: str, text: str) -> dict[str, Any] | None:
    """`NAME:SIZE`, then any of `,KEY=VALUE`; a box's `taper` takes all the rest."""
    name, _, rest = (part.strip() for part in text.partition(":"))
    name = one_of(f"{label}.name:", name.lower().replace("-", "_"), [*KINDS, "none"])
    if name == "none":
        return None
    rest, has_taper, taper = rest.partition("taper=")
    settings: dict[str, Any] = {"name": name, "taper": taper} if has_taper else {"name": name}
    for entry in filter(None, map(str.strip, rest.split(","))):
        key, _, value = entry.rpartition("=")
        if (key := key.strip() or _keys(name)[0]) in settings:
            raise InputError(f"{label}.{key}: is given twice in {text!r}")
        settings[key] = value
    return settings


def _number(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return int(value) if value.strip().isdecimal() else float(value)
        except ValueError:
            pass
    return value
