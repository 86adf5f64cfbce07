"""The logarithm and a choice between lanes, for kernels."""

import math
from typing import Any

from mvnlab.numerics.compiled import inlined
from mvnlab.numerics.lanes import _INTEGERS, _VECTOR, WIDTH, Lanes, _operation, fma

_FRACTION_BITS = 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_LOG_2 = math.log(2)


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
