"""`exp` and `erfc` as plain arithmetic, so that a loop can work on several elements at once.

A call to the C library takes one at a time.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from scipy import special

from bayesfish.inference.backends.lowering.emitter import DOUBLE, INTEGER, Emitter, Value

_ROUNDER = 1.5 * 2**52  # adding it leaves a whole number in the last bits
_LOG_2 = (0.693147180369123816490, 1.90821492927058770002e-10)  # the first has trailing zeros
_LOWEST, _HIGHEST = -708.0, 709.0  # beyond these the result is taken as 0 or infinite
_PIVOT = 3.0  # the argument of erfc that is mapped to the middle of the polynomial's range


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
        return (x + _PIVOT) * special.erfcx(x)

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
