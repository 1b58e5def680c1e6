"""Arguments and flags that several commands share."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from letkf_core.cli.terminal import complain
from letkf_core.errors import InputError
from letkf_core.io.ensembles.axes import ROLES

Ensemble = Annotated[
    list[Path],
    Argument(metavar="ENSEMBLE", help="NetCDF or Zarr: one file, or one for each member."),
]
Observations = Annotated[
    Path,
    Argument(
        metavar="OBSERVATIONS", help="A table with variable, value, error_std and the coordinates."
    ),
]
Radius = Annotated[
    float,
    Option(help="Where the Gaspari-Cohn taper reaches zero: km on the sphere, or the axes' units."),
]
VerticalRadius = Annotated[
    float | None,
    Option(help="The same in the vertical: in ln p on pressure levels, or the levels' units."),
]
Inflation = Annotated[float, Option(help="Multiplies the background covariance.")]
GrossError = Annotated[
    float | None, Option(help="Leave out departures above this many times their expected size.")
]
Axes = Annotated[
    list[str] | None,
    Option(
        "--axis",
        metavar="ROLE=NAME",
        help=f"Name an axis that is not found by itself. Roles: {', '.join(ROLES)}.",
    ),
]
Period = Annotated[
    list[str] | None, Option(metavar="NAME=LENGTH", help="A Cartesian axis that wraps around.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, not on this machine.")
]
Force = Annotated[bool, Option("--force", help="Replace outputs that exist.")]


def axes_from(flags: list[str] | None) -> dict[str, str | None]:
    pairs = _pairs("--axis", flags, "member=number")
    return {role.lower(): None if name.lower() == "none" else name for role, name in pairs.items()}


def periods_from(flags: list[str] | None) -> dict[str, float]:
    return numbers_from("--period", flags, "x=40")


def numbers_from(flag: str, given: list[str] | None, example: str) -> dict[str, float]:
    pairs = _pairs(flag, given, example)
    try:
        return {name: float(number) for name, number in pairs.items()}
    except ValueError:
        raise InputError(
            f"{flag} needs a form like {example}, got {' '.join(given or [])}"
        ) from None


def _pairs(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or []:
        left, _, right = (part.strip() for part in text.partition("="))
        if not (left and right):
            raise InputError(f"{flag} needs a form like {example}, got {text!r}")
        if pairs.setdefault(left, right) != right:
            raise InputError(f"{flag} gives {left} twice, as {pairs[left]} and as {right}")
    return pairs


def need_extra(flag: str, package: str, extra: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise InputError(f"{flag} needs {package}; install letkf-core[{extra}]")


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send Dask's work to the scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    need_extra("--scheduler", "distributed", "dask")
    import dask
    from distributed import Client

    # The graph carries the observations by design, which Dask would warn of.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
        try:
            client = Client(address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            if not client.nthreads():
                complain(
                    "warning", f"the scheduler at {address} has no worker yet; waiting for one"
                )
            yield
