"""From a JAX function of one column to machine code. Importing this module imports JAX."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils

from letkf_core.models.speedy.columns.lanes import FLOATS, WIDTH, Lanes, vector
from letkf_core.models.speedy.columns.running import ENTRY, ColumnCode, host
from letkf_core.models.speedy.columns.unrolling import unroll

_ADDRESS = ir.IntType(64)
_BYTES_AHEAD = 64  # There are too many rows for the processor to foresee the next line of each.


def compile_columns(function: Callable[..., Sequence[Any]], *rows: int) -> ColumnCode:
    """`function` takes vectors of float32, of the lengths `rows`, and returns a list of such."""
    traced = jax.make_jaxpr(function)(*(np.zeros(length, np.float32) for length in rows))
    returned = [result.size for result in traced.out_avals]
    module = ir.Module()
    # The number of columns, and for each array its address and the bytes between its rows.
    kind = ir.FunctionType(ir.VoidType(), [_ADDRESS] * (1 + 2 * (len(rows) + len(returned))))
    entry = ir.Function(module, kind, ENTRY)
    entry.attributes.add("nounwind")
    entry.attributes.alignstack = 64  # Or each spilled vector would straddle two cache lines.
    builder, (columns, *arrays) = ir.IRBuilder(entry.append_basic_block()), entry.args
    with cgutils.for_range(builder, builder.udiv(columns, _ADDRESS(WIDTH))) as loop:
        offset = builder.mul(loop.index, _ADDRESS(4 * WIDTH))

        def place(array: int, row: int) -> Any:
            start = builder.add(arrays[2 * array], offset)
            down = builder.mul(arrays[2 * array + 1], _ADDRESS(row))
            address = builder.add(start, down)
            _prefetch(builder, builder.add(address, _ADDRESS(_BYTES_AHEAD)))
            return builder.inttoptr(address, FLOATS.as_pointer())

        given = [
            np.fromiter((builder.load(place(n, row), align=4) for row in range(length)), object)
            for n, length in enumerate(rows)
        ]
        for n, result in enumerate(unroll(Lanes(builder), traced, given), len(rows)):
            for row, number in enumerate(result.flat):
                builder.store(vector(number), place(n, row), align=4)
    builder.ret_void()
    return ColumnCode(_machine_code(module), (*rows, *returned), WIDTH)


def _prefetch(builder: Any, address: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read_data_into_l2 = map(cgutils.int32_t, (0, 2, 1))
    builder.call(function, [builder.inttoptr(address, cgutils.voidptr_t), *to_read_data_into_l2])


def _machine_code(module: Any) -> bytes:
    machine, parsed = host(), binding.parse_assembly(str(module))
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))
