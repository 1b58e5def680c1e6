"""Loads and calls a column function's machine code, which needs neither JAX nor jcm."""

import ctypes
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import binding

from letkf_core.arrays import Array

ENTRY = "columns"


def host() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_default_triple().create_target_machine(
        binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), jit=True
    )


@dataclass(frozen=True)
class ColumnCode:
    """Call it with the function's arguments, and then the arrays that receive its results.

    Each is `(row, *grid)` in float32, with as many rows as `rows` says. The grid's size is a
    multiple of `width`.
    """

    machine_code: bytes
    rows: tuple[int, ...]
    width: int

    def __call__(self, *arrays: Array) -> None:
        columns, places = arrays[0][0].size, list[int]()
        for array, rows in zip(arrays, self.rows, strict=True):
            # The machine code itself checks nothing.
            fits = len(array) == rows and array[0].size == columns and not columns % self.width
            if not (fits and array.dtype == np.float32 and array[0].flags.c_contiguous):
                raise ValueError(
                    f"expected {rows} contiguous rows of {columns} float32, in whole vectors of "
                    f"{self.width}; got {array.shape} of {array.dtype}"
                )
            places += array.ctypes.data, array.strides[0]
        self._loaded[0](columns, *places)

    @cached_property
    def _loaded(self) -> tuple[Any, Any]:
        """The function, and the engine that owns its memory."""
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), host())
        engine.add_object_file(binding.ObjectFileRef.from_data(self.machine_code))
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * (1 + 2 * len(self.rows)))
        return signature(engine.get_function_address(ENTRY)), engine
