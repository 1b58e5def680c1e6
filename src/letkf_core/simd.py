"""The processor's vectors of doubles, as values in compiled code.

Numba leaves vectors to LLVM's guesses, which rarely fill the widest registers. Here a value is
`LANES` doubles in LLVM's portable vector type, with `+`, `-`, `*` and `/` lane by lane. Nothing is
reordered or fused unless `fma` says so, and lanes never mix, so a lane's bits are its own affair.

`load(a, i, j)` reads the `LANES` numbers that follow `a[i, j]` in memory, or all of `a[i, j, :]`.
With `four(i)` for an index it reads a bundle of four vectors, from `i` on, which then acts as one
value. That gives the processor independent work. No index is checked or may be negative.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from letkf_core.arrays import Array
from letkf_core.compiling import compiled

_FEATURES = vars(numba.config)["CPU_FEATURES"]
LANES = (
    8 if "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES) else 4
)

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def kernel(*calls_into: Any, inner: bool = False) -> Any:
    """`compiled` for a function that makes no arrays, which is much quicker to compile.

    Only compiled code may call an `inner` one.
    """
    options = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
    return compiled(sys.modules[__name__], *calls_into, **options)


def padded(size: int, step: int) -> int:
    return -(-size // step) * step


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = 1
    for length in shape:
        size *= length
    memory = np.empty(size + 7)
    first = _to_line(memory)
    return memory[first : first + size].reshape(shape)


class _Vectors(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Vectors({count})")


class _Indices(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Indices({count})")


register_model(_Vectors)(lambda m, kind: models.PrimitiveModel(m, kind, _bundle_of(kind.count)))
register_model(_Indices)(lambda m, kind: models.PrimitiveModel(m, kind, cgutils.intp_t))


def _bundle_of(count: int) -> ir.Type:
    return ir.ArrayType(_VECTOR, count)


def _widest(kinds: Any) -> _Vectors:
    return _Vectors(max(getattr(kind, "count", 1) for kind in kinds))


def _fill(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), number, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[tuple[Any, ...]]:
    """The operands of each vector of the result. A number or a single vector serves them all."""
    count, columns = _widest(kinds).count, []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, _Vectors):
            vectors = [builder.extract_value(value, n) for n in range(kind.count)]
        else:
            vectors = [_fill(builder, context.cast(builder, value, kind, types.float64))]
        columns.append(vectors * count if len(vectors) == 1 else vectors)
    return list(zip(*columns, strict=True))


def _lane_by_lane(emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature.args, values)
        return cgutils.pack_array(builder, [emit(builder, *each) for each in operands])

    return generate


def _starred(result: Any, fixed: Any, rest: Any, generate: Any) -> Any:
    """The signature and code of an intrinsic with `*rest`, which `generate` sees unpacked."""

    def unpack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flat = [*values[:-1], *cgutils.unpack_tuple(builder, values[-1], len(rest))]
        return generate(context, builder, result(*fixed, *rest), flat)

    return result(*fixed, types.StarArgTuple.from_types(rest)), unpack


def _function(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, *kinds: _starred(_widest(kinds), (), kinds, _lane_by_lane(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
        callee = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(callee, operands)

    return emit


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda a, b: _widest((a, b)) if _Vectors in (type(a), type(b)) else None

    generate = _lane_by_lane(getattr(ir.IRBuilder, instruction))
    for kinds in (_Vectors, _Vectors), (_Vectors, types.Number), (types.Number, _Vectors):
        lower_builtin(symbol, *kinds)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

vector = _function(lambda _, a: a)
sqrt, magnitude, rint, copysign = map(_function, map(_llvm, ("sqrt", "fabs", "rint", "copysign")))
# a b + c and c - a b
fma = _function(_llvm("fmuladd"))
fnma = _function(lambda ir, a, b, c: _llvm("fmuladd")(ir, ir.fneg(a), b, c))
# x if a > b else y, and a if a > b else b: both take the last if a or b is NaN.
if_above = _function(lambda ir, a, b, x, y: ir.select(ir.fcmp_ordered(">", a, b), x, y))
larger = _function(lambda ir, a, b: ir.select(ir.fcmp_ordered(">", a, b), a, b))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    """For whole exponents from -1023, which gives zero, to 1023."""
    whole = ir.VectorType(ir.IntType(64), LANES)
    # Adding 2⁵² leaves the biased exponent in the lowest bits.
    biased = builder.bitcast(builder.fadd(exponent, _VECTOR([2.0**52 + 1023] * LANES)), whole)
    return builder.bitcast(builder.shl(biased, whole([52] * LANES)), _VECTOR)


power_of_two = _function(_power_of_two)


def _indices(count: int) -> Any:
    return intrinsic(lambda _, first: (_Indices(count)(types.intp), lambda c, b, s, v: v[0]))


two, four, eight = map(_indices, (2, 4, 8))


@intrinsic
def zeros(_: Any, indices: Any) -> Any:
    """A bundle with one vector for each of `indices`."""
    return _Vectors(indices.count)(indices), lambda *_: _bundle_of(indices.count)(None)


@intrinsic
def add_products(_: Any, a: Any, b: Any, total: Any) -> Any:
    """The single vector `total` + Σ a b, summed over a bundle."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature.args, values)
        result = operands[0][2]
        for left, right, _ in operands:
            result = _llvm("fmuladd")(builder, left, right, result)
        return cgutils.pack_array(builder, [result])

    return total(a, b, total), generate


def _is_whole(array: Any) -> bool:
    return isinstance(array.dtype, types.Integer)


def _addresses(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Of `array[index]`, for each index of a bundle. The array comes first in `values`."""
    array, addresses = context.make_array(kinds[0])(context, builder, values[0]), []
    for n in range(_widest(kinds).count):
        index = [
            builder.add(value, value.type(n))
            if isinstance(kind, _Indices)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(kinds[1:], values[1:], strict=True)
        ]
        index += [cgutils.intp_t(0)] * (kinds[0].ndim - len(index))
        addresses.append(cgutils.get_item_pointer(context, builder, kinds[0], array, index))
    return addresses


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored, vectors = ir.VectorType(context.get_data_type(array.dtype), LANES), []
        for address in _addresses(context, builder, signature.args, values):
            found = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
            vectors.append((builder.uitofp if _is_whole(array) else builder.fpext)(found, _VECTOR))
        return cgutils.pack_array(builder, vectors)

    return _starred(_widest(index), (array,), index, generate)


@intrinsic
def repeat(_: Any, array: Any, *index: Any) -> Any:
    """The one number `array[index]` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature.args, values)
        return cgutils.pack_array(builder, [_fill(builder, builder.load(a)) for a in addresses])

    return _starred(_widest(index), (array,), index, generate)


@intrinsic
def store(_: Any, value: Any, array: Any, *index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = ir.VectorType(context.get_data_type(array.dtype), LANES)
        addresses = _addresses(context, builder, signature.args[1:], values[1:])
        vectors = _operands(context, builder, [value], values[:1])
        vectors *= len(addresses) // len(vectors)
        for (each,), address in zip(vectors, addresses, strict=True):
            target = builder.bitcast(address, stored.as_pointer())
            convert = builder.fptoui if _is_whole(array) else builder.fptrunc
            builder.store(convert(each, stored), target, align=4)

    return _starred(types.void, (value, array), index, generate)


@intrinsic
def at_most(_: Any, a: Any, b: Any) -> Any:
    """An integer whose bit n is set if a ≤ b in lane n."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (operands,) = _operands(context, builder, signature.args, values)
        bits = builder.bitcast(builder.fcmp_ordered("<=", *operands), ir.IntType(LANES))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(a, b), generate


@kernel()
def _to_line(memory: Array) -> int:
    return (-np.intp(memory.ctypes.data) & 63) >> 3
