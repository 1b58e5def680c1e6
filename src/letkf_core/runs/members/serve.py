"""A script that calls a user's Python model, for one member after another.

In a process of its own, a model that hangs can be ended and one that crashes harms nothing. It is
loaded only once. This imports nothing of the library, so that it starts quickly.
"""

import importlib
import inspect
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr


def load(path: str, arguments: dict[str, Any]) -> Callable[..., Any]:
    module, _, name = path.rpartition(":")
    found = getattr(importlib.import_module(module), name)
    return found(**arguments) if isinstance(found, type) else partial(found, **arguments)


def forecast(model: Callable[..., Any], values: dict[str, Any]) -> None:
    named = list(inspect.signature(model).parameters)[1:]
    bound = getattr(model, "keywords", {})
    state = xr.load_dataset(values["input"], decode_timedelta=False)
    wanted = {name: values[name] for name in named if name in values and name not in bound}
    later = model(state.copy(deep=True), **wanted)
    if not isinstance(later, xr.Dataset):
        raise TypeError(f"the model must return an xarray Dataset, got {type(later).__name__}")
    later = later.copy()
    for name in later.variables.keys() & state.variables.keys():  # Arithmetic may drop these.
        later.variables[name].attrs = state.variables[name].attrs | later.variables[name].attrs
    for (
        name
    ) in later.data_vars:  # A forecast may well leave the range that its start was packed to.
        if {"scale_factor", "add_offset"} & later.variables[name].encoding.keys():
            later.variables[name].encoding = {}
    if values["output"].endswith(".zarr"):
        later.to_zarr(values["output"], mode="w")
    else:
        later.to_netcdf(values["output"])


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    model = None
    while requests.peek(1):
        path, arguments, log, values = pickle.load(requests)
        with open(log, "ab") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        failure = ""
        try:
            if model is None:
                os.chdir(values["here"])  # Where its arguments' files are, such as weights.
                sys.path.insert(0, values["here"])
                model = load(path, arguments)
            os.chdir(values["folder"])
            forecast(model, values)
        except Exception as error:
            traceback.print_exc()
            failure = f"raised {type(error).__name__}"
        os.chdir(values["here"])  # The member's folder is about to move.
        replies.write(failure.encode() + b"\n")


if __name__ == "__main__":
    main()
