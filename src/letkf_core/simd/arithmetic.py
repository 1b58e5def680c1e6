"""Arithmetic on vectors, lane by lane. A number or a single vector serves a whole bundle."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from letkf_core.simd.values import (
    LANES,
    VECTOR,
    Vectors,
    intrinsic,
    operands_of,
    starred,
    widest,
)


def _lane_by_lane(emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = operands_of(context, builder, signature.args, values)
        return cgutils.pack_array(builder, [emit(builder, *each) for each in operands])

    return generate


def _function(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, *kinds: starred(widest(kinds), (), kinds, _lane_by_lane(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(operands))
        callee = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(callee, operands)

    return emit


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda a, b: widest((a, b)) if Vectors in (type(a), type(b)) else None

    generate = _lane_by_lane(getattr(ir.IRBuilder, instruction))
    for kinds in (Vectors, Vectors), (Vectors, types.Number), (types.Number, Vectors):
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
    biased = builder.bitcast(builder.fadd(exponent, VECTOR([2.0**52 + 1023] * LANES)), whole)
    return builder.bitcast(builder.shl(biased, whole([52] * LANES)), VECTOR)


power_of_two = _function(_power_of_two)


@intrinsic
def add_products(_: Any, a: Any, b: Any, total: Any) -> Any:
    """The single vector `total` + Σ a b, summed over a bundle."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = operands_of(context, builder, signature.args, values)
        result = operands[0][2]
        for left, right, _ in operands:
            result = _llvm("fmuladd")(builder, left, right, result)
        return cgutils.pack_array(builder, [result])

    return total(a, b, total), generate


@intrinsic
def at_most(_: Any, a: Any, b: Any) -> Any:
    """An integer whose bit n is set if a ≤ b in lane n."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (operands,) = operands_of(context, builder, signature.args, values)
        bits = builder.bitcast(builder.fcmp_ordered("<=", *operands), ir.IntType(LANES))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(a, b), generate
