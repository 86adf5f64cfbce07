"""The logarithm, the sine and cosine, and a choice between lanes, for kernels."""

import math
from typing import Any

from mvnlab.numerics.compiled import inlined
from mvnlab.numerics.lanes import (
    _INTEGERS,
    _VECTOR,
    WIDTH,
    Lanes,
    _operation,
    absolute,
    fma,
    spread,
)

_FRACTION_BITS = 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)
# Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
# π in two parts, the first so short that its multiples are exact.
_PI_HEAD, _PI_REST = 3.1415926218032837, 3.178650954705639e-08
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(10)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(10)))


@_operation()
def where_above(builder: Any, value: Any, bound: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where value > bound, and `otherwise` in the rest."""
    return builder.select(builder.fcmp_ordered(">", value, bound), chosen, otherwise)


def _whole_exponent(builder: Any, x: Any) -> Any:
    above = builder.sub(builder.bitcast(x, _INTEGERS), _INTEGERS([_ROOT_HALF_BITS] * WIDTH))
    return builder.ashr(above, _INTEGERS([_FRACTION_BITS] * WIDTH))


@_operation()
def _exponent(builder: Any, x: Any) -> Any:
    """k, where x = m·2^k and √½ ≤ m < √2."""
    return builder.sitofp(_whole_exponent(builder, x), _VECTOR)


@_operation()
def _mantissa(builder: Any, x: Any) -> Any:
    """m, where x = m·2^k and √½ ≤ m < √2."""
    power = builder.shl(_whole_exponent(builder, x), _INTEGERS([_FRACTION_BITS] * WIDTH))
    return builder.bitcast(builder.sub(builder.bitcast(x, _INTEGERS), power), _VECTOR)


@inlined
def log(x: Lanes) -> Lanes:
    """log(x) for finite x ≥ 2.3e-308, to a few units in the last place.

    log m = 2·artanh(s) with s = (m − 1)/(m + 1), and |s| < 0.172 leaves ten terms of its series.
    """
    m = _mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    s4 = s2 * s2
    even = fma(fma(fma(fma(s4, 2 / 17, 2 / 13), s4, 2 / 9), s4, 2 / 5), s4, 2.0)
    odd = fma(fma(fma(fma(s4, 2 / 19, 2 / 15), s4, 2 / 11), s4, 2 / 7), s4, 2 / 3)
    return fma(fma(odd, s2, even), s, _exponent(x) * _LOG_2)


@inlined
def sin_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    """For |x| < 1e8, to 4e-15. x = kπ + r with |r| ≤ π/2, where ten terms of each series serve."""
    k = fma(x, 1 / math.pi, _ROUNDER) - _ROUNDER
    r = fma(k, -_PI_REST, fma(k, -_PI_HEAD, x))
    sign = fma(absolute(fma(fma(k, 0.5, _ROUNDER) - _ROUNDER, -2.0, k)), -2.0, 1.0)
    square, sine, cosine = r * r, spread(_SINE[0]), spread(_COSINE[0])
    for term in range(1, 10):
        sine, cosine = fma(sine, square, _SINE[term]), fma(cosine, square, _COSINE[term])
    return sine * (r * sign), cosine * sign
