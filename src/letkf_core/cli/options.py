"""Arguments and flags that several commands share."""

import importlib.util
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

from letkf_core.cli.terminal import complain
from letkf_core.errors import InputError
from letkf_core.filters.options import OPTIONS
from letkf_core.io.ensembles.axes import ROLES

Ensemble = Annotated[
    list[Path],
    Argument(metavar="ENSEMBLE", help="NetCDF or Zarr: one file, or one for each member."),
]
Observations = Annotated[
    Path,
    Argument(
        metavar="OBSERVATIONS",
        help="A table (text, xlsx, Parquet), NetCDF points or profiles, DART's obs_seq or IODA.",
    ),
]
Rename = Annotated[
    list[str] | None,
    Option(
        metavar="OLD=NEW",
        help="Rename a column or variable of the observations, as in sigma=error_std or "
        "'*_TEMPERATURE=t'. OLD=none leaves a variable out.",
    ),
]
ErrorStd = Annotated[
    list[str] | None,
    Option(metavar="VARIABLE=ERROR", help="The error of its observations, as in t=0.8 or ps=1hPa."),
]
Units = Annotated[
    list[str] | None,
    Option(metavar="NAME=UNIT", help="Of a column or variable of the observations, as in t=degC."),
]
MaxFlag = Annotated[
    float | None, Option(metavar="N", help="Leave out observations with a higher quality flag.")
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
Command = TypeVar("Command", bound=Callable[..., None])
_AS_TEXT: dict[Any, tuple[Any, str]] = {
    Any: (str, "TAPER:SIZE"),
    dict[str, list[str]]: (list[str], "VARIABLE=OBSERVED,..."),
}
Force = Annotated[bool, Option("--force", help="Replace outputs that exist.")]


def with_flags(names: Collection[str]) -> Callable[[Command], Command]:
    """Give a command a flag for each of these options of the library, in place of its `**given`."""

    def decorate(command: Any) -> Any:
        own = [p for p in signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = []
        for name in names:
            default, kind, _, meaning = OPTIONS[name]
            flag, metavar = _AS_TEXT.get(kind, (kind, None))
            optional: Any = flag | None if default is None else flag
            annotation: Any = Annotated[optional, Option(help=meaning, metavar=metavar)]
            added.append(
                Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            )
        command.__signature__ = Signature([*own, *added])
        command.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
        return command

    return decorate


def options_from(given: dict[str, Any], own: list[str] | None = None) -> dict[str, Any]:
    """The values of those flags, and of `--option`, as the library takes them."""
    coupling = {
        variable: [] if sources.lower() == "none" else [s.strip() for s in sources.split(",")]
        for variable, sources in _pairs("--coupling", given["coupling"], "q=q,t").items()
    }
    options = given | {"coupling": coupling or None}
    for name, text in _pairs("--option", own, "update=multi").items():
        if name in (*OPTIONS, "seed"):
            raise InputError(f"--option {name} has a flag of its own, --{name.replace('_', '-')}")
        options[name] = text
    return options


def reading_from(
    rename: list[str] | None, units: list[str] | None, error_std: list[str] | None = None
) -> dict[str, Any]:
    """The flags about a file of observations, as the library takes them."""
    given = {
        "rename": _pairs("--rename", rename, "TEMP=thetao"),
        "units": _pairs("--units", units, "t=degC"),
        "error_std": _pairs("--error-std", error_std, "t=0.8"),
    }
    return {name: pairs for name, pairs in given.items() if pairs}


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
