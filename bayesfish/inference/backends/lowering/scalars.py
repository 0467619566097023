"""PyTensor's scalar operations in LLVM, with IEEE arithmetic and no reordering.

`exp` and `erfc` also have forms in plain arithmetic, so that a loop can work on several elements at
once. A call to the C library takes one at a time.
"""

import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import scipy
from llvmlite import ir

from bayesfish.inference.backends.lowering.emitter import DOUBLE, INTEGER, Emitter, Value
from bayesfish.inference.backends.native import SCIPY_PREFIX

_INTRINSICS = {
    "Exp": "exp",
    "Log": "log",
    "Sqrt": "sqrt",
    "Abs": "fabs",
    "Floor": "floor",
    "Ceil": "ceil",
    "Sin": "sin",
    "Cos": "cos",
}
_C_LIBRARY = {name: name.lower() for name in ("Expm1", "Log1p", "Sinh", "Cosh", "Tanh")}
_C_LIBRARY |= {"ArcSinh": "asinh", "ArcTan2": "atan2"}
_SCIPY = {"GammaLn": "gammaln", "Psi": "psi", "Erf": "erf", "Erfc": "erfc", "Erfcx": "erfcx"}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}
_ROUNDER = 1.5 * 2**52  # adding it leaves a whole number in the last bits
_LOG_2 = (0.693147180369123816490, 1.90821492927058770002e-10)  # the first has trailing zeros
_LOWEST, _HIGHEST = -708.0, 709.0  # beyond these the result is taken as 0 or infinite
_PIVOT = 3.0  # the argument of erfc that is mapped to the middle of the polynomial's range


def apply_scalar(emit: Emitter, op: Any, *x: Value) -> Value:
    """Emit one scalar operation."""
    name, code = type(op).__name__, emit.code
    if name in _INTRINSICS:
        return emit.call(f"llvm.{_INTRINSICS[name]}.f64", DOUBLE, *x, pure=True)
    if name in _C_LIBRARY:
        return emit.call(_C_LIBRARY[name], DOUBLE, *x, pure=True)
    if name in _SCIPY:  # Cython's functions take one more argument, which they ignore
        return emit.call(SCIPY_PREFIX + _SCIPY[name], DOUBLE, *x, ir.IntType(32)(0), pure=True)
    if name in _COMPARISONS:
        return code.uitofp(code.fcmp_ordered(_COMPARISONS[name], *x), DOUBLE)
    if name == "Cast":
        return _Rules(emit).cast(op.o_type.dtype, *x)
    rule: Callable[..., Value] | None = getattr(_Rules(emit), name, None)
    if rule is None:
        raise NotImplementedError(f"bayesfish has no rule to compile the scalar operation {name}.")
    return rule(*x)


class _Rules:
    """One method for each remaining operation, under the name of its PyTensor class."""

    def __init__(self, emit: Emitter) -> None:
        self.code = emit.code
        self.less = partial(emit.code.fcmp_ordered, "<")
        self.library = lambda name, *x: emit.call(name, DOUBLE, *x, pure=True)
        self.exp = partial(self.library, "llvm.exp.f64")
        self.abs = partial(self.library, "llvm.fabs.f64")

    def truth(self, x: Value) -> Value:
        return self.code.fcmp_unordered("!=", x, DOUBLE(0))

    def number(self, condition: Value) -> Value:
        return self.code.uitofp(condition, DOUBLE)

    def cast(self, dtype: str, x: Value) -> Value:
        if dtype == "bool":
            return self.number(self.truth(x))
        return self.library("llvm.trunc.f64", x) if "int" in dtype else x

    def Add(self, *x: Value) -> Value:
        return reduce(self.code.fadd, x)

    def Mul(self, *x: Value) -> Value:
        return reduce(self.code.fmul, x)

    def Sub(self, x: Value, y: Value) -> Value:
        return self.code.fsub(x, y)

    def TrueDiv(self, x: Value, y: Value) -> Value:
        return self.code.fdiv(x, y)

    def IntDiv(self, x: Value, y: Value) -> Value:
        return self.library("llvm.floor.f64", self.code.fdiv(x, y))

    def Neg(self, x: Value) -> Value:
        return self.code.fneg(x)

    def Sqr(self, x: Value) -> Value:
        return self.code.fmul(x, x)

    def Reciprocal(self, x: Value) -> Value:
        return self.code.fdiv(DOUBLE(1), x)

    def Pow(self, x: Value, y: Value) -> Value:
        if isinstance(y, ir.Constant) and y.constant in (-4, -3, -2, 3, 4):
            product = self.Mul(*[x] * abs(int(y.constant)))
            return product if y.constant > 0 else self.Reciprocal(product)
        return self.library("llvm.pow.f64", x, y)

    def Identity(self, x: Value) -> Value:
        return x

    def Second(self, _: Value, y: Value) -> Value:
        return y

    def Switch(self, condition: Value, x: Value, y: Value) -> Value:
        return self.code.select(self.truth(condition), x, y)

    def Sign(self, x: Value) -> Value:
        positive = self.code.select(self.less(DOUBLE(0), x), DOUBLE(1), x)
        return self.code.select(self.less(x, DOUBLE(0)), DOUBLE(-1), positive)

    def _keep(self, x: Value, y: Value, condition: Value) -> Value:
        """Return x where the condition holds or x is NaN, else y."""
        return self.code.select(
            self.code.or_(condition, self.code.fcmp_unordered("uno", x, x)), x, y
        )

    def Maximum(self, x: Value, y: Value) -> Value:
        return self._keep(x, y, self.less(y, x))

    def Minimum(self, x: Value, y: Value) -> Value:
        return self._keep(x, y, self.less(x, y))

    ScalarMaximum, ScalarMinimum = Maximum, Minimum

    def Clip(self, x: Value, low: Value, high: Value) -> Value:
        return self.Minimum(self.Maximum(x, low), high)

    def NEQ(self, x: Value, y: Value) -> Value:
        return self.number(self.code.fcmp_unordered("!=", x, y))

    def IsNan(self, x: Value) -> Value:
        return self.NEQ(x, x)

    def IsInf(self, x: Value) -> Value:
        return self.number(self.code.fcmp_ordered("==", self.abs(x), DOUBLE(math.inf)))

    # These three are for booleans, not for the bits of integers.
    def AND(self, x: Value, y: Value) -> Value:
        return self.number(self.code.and_(self.truth(x), self.truth(y)))

    def OR(self, x: Value, y: Value) -> Value:
        return self.number(self.code.or_(self.truth(x), self.truth(y)))

    def Invert(self, x: Value) -> Value:
        return self.number(self.code.not_(self.truth(x)))

    def Sigmoid(self, x: Value) -> Value:
        return self.Reciprocal(self.Add(DOUBLE(1), self.exp(self.Neg(x))))

    def Softplus(self, x: Value) -> Value:
        small = self.library("log1p", self.exp(self.Neg(self.abs(x))))
        return self.Add(self.Maximum(x, DOUBLE(0)), small)

    def Log1mexp(self, x: Value) -> Value:
        far = self.library("log1p", self.Neg(self.exp(x)))
        near = self.library("llvm.log.f64", self.Neg(self.library("expm1", x)))
        return self.code.select(self.less(x, DOUBLE(-math.log(2))), far, near)


def _polynomial(emit: Emitter, x: Value, coefficients: Any) -> Value:
    """Estrin's scheme, whose steps need not wait for one another."""
    terms = [DOUBLE(float(coefficient)) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        joined = [emit.call("llvm.fmuladd.f64", DOUBLE, b, x, a, pure=True) for a, b in pairs]
        terms, x = joined + terms[2 * len(joined) :], emit.code.fmul(x, x)
    return terms[0]


def exp(emit: Emitter, x: Value) -> Value:
    """Emit `2^n exp(r)`, with Taylor's series for the remainder r."""
    code = emit.code
    shifted = code.fadd(code.fmul(x, DOUBLE(1 / math.log(2))), DOUBLE(_ROUNDER))
    n, rest = code.fsub(shifted, DOUBLE(_ROUNDER)), x
    for part in _LOG_2:
        rest = code.fsub(rest, code.fmul(n, DOUBLE(part)))
    power = code.shl(code.add(code.bitcast(shifted, INTEGER), INTEGER(1023)), INTEGER(52))
    series = _polynomial(emit, rest, [1 / math.factorial(k) for k in range(14)])
    result = code.fmul(series, code.bitcast(power, ir.DoubleType()))
    result = code.select(code.fcmp_ordered("<", x, DOUBLE(_LOWEST)), DOUBLE(0), result)
    return code.select(code.fcmp_ordered(">", x, DOUBLE(_HIGHEST)), DOUBLE(math.inf), result)


@cache
def _scaled_erfc() -> np.ndarray:
    """Return `(x + pivot) erfcx(x)` as a polynomial in `(x - pivot)/(x + pivot)`."""

    def scaled(t: Any) -> Any:
        x = _PIVOT * (1 + t) / (1 - t)
        return (x + _PIVOT) * scipy.special.erfcx(x)

    return np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(scaled, 21))


def erfc(emit: Emitter, x: Value) -> Value:
    """Emit it from `erfcx`, which keeps its precision in the far tail."""
    code, size = emit.code, emit.call("llvm.fabs.f64", DOUBLE, x, pure=True)
    inverse = code.fdiv(DOUBLE(1), code.fadd(size, DOUBLE(_PIVOT)))
    t = code.fsub(DOUBLE(1), code.fmul(DOUBLE(2 * _PIVOT), inverse))
    scaled = code.fmul(_polynomial(emit, t, _scaled_erfc()), inverse)
    tail = code.fmul(scaled, exp(emit, code.fneg(code.fmul(x, x))))
    return code.select(code.fcmp_ordered("<", x, DOUBLE(0)), code.fsub(DOUBLE(2), tail), tail)


RULES = {"Exp": exp, "Erfc": erfc}
