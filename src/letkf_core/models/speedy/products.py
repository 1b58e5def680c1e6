"""Products of small single-precision matrices, where a call of BLAS costs more than the sums."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from letkf_core.arrays import Array
from letkf_core.simd import LANES, kernel
from letkf_core.simd.values import intrinsic

# A tile of the result, which stays in the processor's registers, has lines of `COLUMNS` numbers.
ROWS, COLUMNS = 4, 16
_WIDEST = 3 if LANES == 8 else 1  # Lines side by side. AVX-512 has four times the room.
_LINE = ir.VectorType(ir.FloatType(), COLUMNS)


@kernel(inner=True)
def multiply(left: Array, right: Array, result: Array) -> None:
    """`result = left @ right`. Rows of the last two are contiguous, and at least `COLUMNS` long."""
    rows, columns = result.shape
    last = columns - COLUMNS
    for j in range(0, columns, _WIDEST * COLUMNS):
        # Tiles at the edge overlap their neighbours, and repeat the last row.
        a, b, c = min(j, last), min(j + COLUMNS, last), min(j + 2 * COLUMNS, last)
        for i in range(0, rows, ROWS):
            chosen = i, min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
            if _WIDEST == 1 or a == b:
                _fill_tile(left, right, result, chosen, (a,))
            elif b == c:
                _fill_tile(left, right, result, chosen, (a, b))
            else:
                _fill_tile(left, right, result, chosen, (a, b, c))


@intrinsic
def _fill_tile(_: Any, left: Any, right: Any, result: Any, rows: Any, columns: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        a, b, c = (
            context.make_array(signature.args[n])(context, builder, values[n]) for n in range(3)
        )
        chosen, firsts = (cgutils.unpack_tuple(builder, value) for value in values[3:])

        def address(array: Any, i: Any, j: Any, kind: Any) -> Any:
            down, across = cgutils.unpack_tuple(builder, array.strides)
            offset = builder.add(builder.mul(i, down), builder.mul(j, across))
            return cgutils.pointer_add(builder, array.data, offset, kind.as_pointer())

        fma = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_LINE, [_LINE] * 3), f"llvm.fmuladd.v{COLUMNS}f32"
        )
        totals = [[cgutils.alloca_once_value(builder, _LINE(None)) for _ in firsts] for _ in chosen]
        with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as loop:
            lines = [builder.load(address(b, loop.index, j, _LINE), align=4) for j in firsts]
            for row, in_row in zip(chosen, totals, strict=True):
                factor = builder.load(address(a, row, loop.index, ir.FloatType()))
                one = builder.insert_element(_LINE(None), factor, cgutils.int32_t(0))
                all_ = builder.shuffle_vector(
                    one, one, ir.VectorType(cgutils.int32_t, COLUMNS)(None)
                )
                for line, total in zip(lines, in_row, strict=True):
                    builder.store(builder.call(fma, [all_, line, builder.load(total)]), total)
        for row, in_row in zip(chosen, totals, strict=True):
            for j, total in zip(firsts, in_row, strict=True):
                builder.store(builder.load(total), address(c, row, j, _LINE), align=4)

    return types.void(left, right, result, rows, columns), generate


@kernel(inner=True)
def sums_and_differences(given: tuple[Array, ...], results: tuple[Array, ...]) -> None:
    """Multiply four contiguous rows by Hadamard's matrix. `COLUMNS` must divide their length."""
    for j in range(0, len(given[0]), COLUMNS):
        _combine(given, results, j)


@intrinsic
def _combine(_: Any, given: Any, results: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def addresses(n: int) -> list[Any]:
            view = context.make_array(signature.args[n].dtype)
            rows = (view(context, builder, row) for row in cgutils.unpack_tuple(builder, values[n]))
            return [
                builder.bitcast(builder.gep(r.data, values[2:]), _LINE.as_pointer()) for r in rows
            ]

        a, b, c, d = (builder.load(address, align=4) for address in addresses(0))
        signs = builder.fadd, builder.fsub
        lines = [outer(inner(a, b), inner(c, d)) for outer in signs for inner in signs]
        for line, address in zip(lines, addresses(1), strict=True):
            builder.store(line, address, align=4)

    return types.void(given, results, column), generate
