"""Which variables without levels lie at the surface."""

import re

from letkf_core.io.ensembles.contents import Contents

# These describe a whole column, or lie somewhere aloft. Surface pressure is the column's weight,
# and sea level its volume.
_NAMES = (
    r"ps|psfc|sp|aps|lnsp|p?m?slp?|prmsl|pressfc|pres_sfc|surface_pressure|mub?|"
    r"zeta|ssh[nb]?|zos|sossheig|eta|[uv]bar|[uv]btrop.*|"
    r"olr|rlut|ttr|tcc|clt|tcwv?|prw|pwat|tmq|tqv|[a-z]+_?(?!100$)\d{2,3}[05]"
)
_WORDS = (
    r"surface.(air.)?pressure|sea.level|sea.surface.height|free.surface|barotropic|\btoa|top.of|"
    r"column|integrated|precipitable|atmosphere_mass_content|tropopause|cloud|\d ?(hpa|mb)"
)


def is_at_surface(contents: Contents, name: str) -> bool:
    words = " ".join(contents.text(name, a) for a in ("standard_name", "long_name", "description"))
    return not (re.fullmatch(_NAMES, name.lower()) or re.search(_WORDS, words.lower()))
