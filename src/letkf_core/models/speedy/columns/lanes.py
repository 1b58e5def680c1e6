"""Arithmetic on one number from each of several columns, written as LLVM instructions.

A number is an LLVM vector, or a NumPy scalar if it is known beforehand.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from letkf_core.simd import LANES

WIDTH = 2 * LANES
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_TYPES = {"f": FLOATS} | {
    kind: ir.VectorType(ir.IntType(bits), WIDTH) for kind, bits in (("i", 32), ("b", 1))
}
# Fused products, reciprocals and the sign of zero change only the rounding. NaN stays NaN.
_ROUNDING = ("contract", "arcp", "nsz")
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_LN_2 = 0.693359375, -2.12194440e-4  # The first has few bits, so that its multiples are exact.


class Lanes:
    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def apply(self, name: str, *numbers: Any) -> Any:
        """The operation that JAX calls `name`."""
        if name == "pow" and isinstance(numbers[1], np.generic) and float(numbers[1]) % 1 == 0:
            return self.power(numbers[0], int(numbers[1]))
        if name == "select_n" and isinstance(numbers[0], np.generic):
            return numbers[1 + int(numbers[0])]
        builder, given = self._builder, [vector(number) for number in numbers]
        is_float = given[0].type == FLOATS
        match name:
            case "add" | "sub" | "mul" | "div" if is_float:
                return getattr(builder, f"f{name}")(*given, flags=_ROUNDING)
            case "add" | "sub" | "mul":
                return getattr(builder, name)(*given)
            case "and" | "or" | "not":
                return getattr(builder, f"{name}_")(*given)
            case "neg":
                return builder.fneg(*given) if is_float else builder.neg(*given)
            case "ne" if is_float:
                return builder.fcmp_unordered("!=", *given)
            case _ if name in _COMPARISONS:
                compare = builder.fcmp_ordered if is_float else builder.icmp_signed
                return compare(_COMPARISONS[name], *given)
            case "max" | "min":
                # With NaN the comparison fails and the second is taken, so a limit goes first.
                limit, value = sorted(given, key=lambda each: not isinstance(each, ir.Constant))
                beyond = self.apply("gt" if name == "max" else "lt", limit, value)
                return builder.select(beyond, limit, value)
            case "select_n":
                which, if_false, if_true = given
                return builder.select(which, if_true, if_false)
            case "abs" | "sqrt" | "log" | "rint" if is_float:
                return self._intrinsic("fabs" if name == "abs" else name, *given)
            case "exp":
                return self._exp(*given)
            # jcm's smooth thresholds. They are switched off, so LLVM drops these again.
            case "log1p":
                return self.apply("log", self.apply("add", np.float32(1), *given))
            case "logistic":
                falling = self._exp(self.apply("neg", *given))
                return self.power(self.apply("add", np.float32(1), falling), -1)
        raise NotImplementedError(f"a column's function cannot use JAX's operation {name}")

    def power(self, number: Any, exponent: int) -> Any:
        if exponent < 0:
            return self.apply("div", np.float32(1), self.power(number, -exponent))
        return reduce(lambda a, b: self.apply("mul", a, b), [number] * exponent or [np.float32(1)])

    def convert(self, number: Any, dtype: np.dtype[Any]) -> Any:
        if isinstance(number, np.generic):
            return number.astype(dtype)
        if number.type == (wanted := _TYPES[dtype.kind]):
            return number
        if dtype.kind == "b":
            return self.apply("ne", number, number.type(None))
        if number.type == _TYPES["b"]:
            return self.apply("select_n", number, dtype.type(0), dtype.type(1))
        return (self._builder.sitofp if dtype.kind == "f" else self._builder.fptosi)(number, wanted)

    def _exp(self, x: Any) -> Any:
        """2ⁿ eʳ with |r| < 0.35, where a Taylor series is exact to single precision."""
        apply, real = self.apply, np.float32
        # Less than e⁻⁶⁰ would lead to subnormal products, which some processors do slowly.
        r = apply("min", real(88), apply("max", real(-60), x))
        n = apply("rint", apply("mul", r, real(1 / math.log(2))))
        for part in _LN_2:
            r = apply("sub", r, apply("mul", n, real(part)))
        series = real(1 / math.factorial(7))
        for order in reversed(range(7)):
            series = apply("add", apply("mul", series, r), real(1 / math.factorial(order)))
        # Adding 2²³ leaves the biased exponent in the lowest bits.
        biased = self._builder.bitcast(apply("add", n, real(2**23 + 127)), _TYPES["i"])
        scale = self._builder.bitcast(self._builder.shl(biased, vector(np.int32(23))), FLOATS)
        return apply("mul", series, scale)

    def _intrinsic(self, name: str, x: Any) -> Any:
        kind, module = ir.FunctionType(FLOATS, [FLOATS]), self._builder.module
        function = cgutils.get_or_insert_function(module, kind, f"llvm.{name}.v{WIDTH}f32")
        return self._builder.call(function, [x])


def vector(number: Any) -> Any:
    if not isinstance(number, np.generic):
        return number
    value = int(number) if number.dtype.kind != "f" else float(number)
    return _TYPES[number.dtype.kind]([value] * WIDTH)
