"""Numbers as text, with no more digits than they deserve."""

import math

from mvnlab.store.records import Row

ABSENT = "–"


def number(value: float | None, digits: int = 5) -> str:
    if value is None:
        return ABSENT
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 2}e}"
    magnitude = _magnitude(value)
    decimals = digits - 1 - (magnitude if magnitude >= 0 else magnitude + 1)
    return f"{value:.{max(0, decimals)}f}"


def with_error(value: float | None, se: float | None) -> str:
    """The value down to the second digit of its error."""
    if value is None or not se:
        return number(value)
    decimals = 1 - _magnitude(se)
    if decimals > 8 or max(abs(value), se) >= 1e7:
        return f"{value:.{min(15, max(1, _magnitude(value) + decimals))}e} ±{se:.1e}"
    return f"{value:.{max(decimals, 0)}f} ±{se:.{max(decimals, 0)}f}"


def rate_text(rate: float, se: float, signed: bool = False) -> str:
    """A power or a difference in power, to three decimals. Its error never rounds to none."""
    return f"{rate:{'+z' * signed}.3f} ±{max(se, 0.001):.3f}"


def field_text(row: Row, name: str) -> str:
    """A field with its error, if it has one, in whichever form the row carries it."""
    if (logarithm := row.get(f"log_{name}")) is not None:
        exponent, fraction = divmod(logarithm / math.log(10), 1)
        return f"{10**fraction:.3f}e+{exponent:.0f}"
    se = row.get(f"{name}_se")
    if (excess := row.get(f"{name}_excess")) is not None:
        return f"{row['offset']:.6g} {'-' if excess < 0 else '+'} {with_error(abs(excess), se)}"
    return with_error(row.get(name), se)


def p_text(p_value: float | None, alpha: float | None = None) -> str:
    """A p-value, never rounded to the wrong side of alpha."""
    if p_value is None:
        return ABSENT
    if p_value < 1e-300:
        return "<1e-300"
    for more in range(16):
        decimals = 4 + (p_value < 1e-3) + more
        text = f"{p_value:.{1 + more}e}" if p_value < 1e-4 else f"{p_value:.{decimals}f}"
        if alpha is None or (float(text) <= alpha) == (p_value <= alpha * (1 + 1e-12)):
            break
    return text


def level_text(alpha: float) -> str:
    return f"{100 * alpha:.6g}%"


def duration_text(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(2, round(seconds))} seconds"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0
