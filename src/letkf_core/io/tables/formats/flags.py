"""Which values a CF file's quality flags rule out."""

import re
from collections.abc import Mapping

import numpy as np

from letkf_core.arrays import Array
from letkf_core.io.tables.formats.argo import GOOD, GOOD_PLACE
from letkf_core.io.tables.formats.variables import Variable
from letkf_core.io.tables.headers import flag_names
from letkf_core.io.tables.table import key

_BAD = re.compile(
    r"(?i)(?<!not_)(?<!no_)(bad|fail|suspect|reject|missing|invalid|questionable|doubtful|"
    r"erroneous|wrong|poor|worst|low_quality|no_data|out_of|outside|not_good|do_not_use|unusable)"
)
_TABLES = ("conventions", "convention")  # The attributes that may name a table of flags.
_MADIS_BAD = ("X", "Q", "B")  # Rejected, questioned, and on a list of bad stations.


def flags_of(v: Variable, variables: Mapping[str, Variable]) -> list[Variable]:
    ancillary, names = v.attr("ancillary_variables").split(), flag_names(v.name)
    return [
        other
        for other in variables.values()
        if key(other.name) in names
        or (other.name in ancillary and is_flag(other))
        or (other.name == f"{v.name}DD" and other.is_text)
    ]


def is_flag(v: Variable) -> bool:
    named = re.search(r"(?i)(^|_)(qc|flags?|quality_control)$", v.name)
    return bool(named) or "flag_meanings" in v.attrs or v.attr("standard_name").endswith("_flag")


def bad_values(flags: Variable, max_flag: float | None, of_place: bool) -> Array | None:
    """None if the file does not say what its flags mean."""
    if flags.is_text and flags.name.endswith("DD"):
        return np.isin(flags.words, _MADIS_BAD)
    if max_flag is not None and not of_place and "flag_masks" not in flags.attrs:
        return np.asarray(flags.numbers > max_flag)
    meanings = flags.attr("flag_meanings").replace(",", " ").split()
    codes, masks = (_listed(flags.attrs.get(label)) for label in ("flag_values", "flag_masks"))
    if meanings and len(meanings) in (len(codes), len(masks)):
        bad = np.zeros(flags.shape, dtype=bool)
        for n in (n for n, meaning in enumerate(meanings) if _BAD.search(meaning)):
            if masks:
                bits = np.nan_to_num(flags.numbers).astype(np.int64) & int(masks[n])
                bad |= bits == int(codes[n]) if codes else bits != 0
            else:
                bad |= flags.words == codes[n]
        return bad
    if re.search(r"(?i)(argo|oceansites) reference table 2\b", " ".join(map(flags.attr, _TABLES))):
        return ~np.isin(flags.numbers, GOOD_PLACE if of_place else GOOD)
    return None


def _listed(attribute: object) -> list[str]:
    if isinstance(attribute, str):
        return [re.sub(r"(?<=\d)b$", "", word) for word in attribute.replace(",", " ").split()]
    return [] if attribute is None else [f"{float(n):.15g}" for n in np.ravel(np.array(attribute))]
