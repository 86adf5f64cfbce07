"""The sizes at which a surface is fitted, and the others at which it is tested.

Stored surfaces replay only while these stay as they are.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Size = tuple[int, int]
# The least and the greatest n, by p.
Domain = Mapping[int, tuple[int, int]]

_FITTED_N, _FITTED_P, _HELD_OUT, _HELD_OUT_INNER_P = 10, 6, 16, 2
_EDGE_N, _EDGE_P = 3, 9
_PROBES = 40


def extent(applies: Callable[[int], bool], least: int, most: int) -> tuple[int, int] | None:
    """The ends of the run of whole numbers for which `applies` holds."""

    def edge(inside: int, outside: int) -> int:
        while abs(outside - inside) > 1:
            middle = (inside + outside) // 2
            inside, outside = (middle, outside) if applies(middle) else (inside, middle)
        return inside

    found = [each for each in _spaced(least, most, _PROBES) if applies(each)]
    return (edge(found[0], least - 1), edge(found[-1], most + 1)) if found else None


def fitted_cells(domain: Domain) -> list[Size]:
    """Further values of p get the smallest n alone: there quantiles bend most, and cost least."""
    whole = [(n, p) for p in _fitted_p(domain) for n in _fitted_n(domain, p)]
    return whole + [(n, p) for p in _further_p(domain) for n in _fitted_n(domain, p)[:_EDGE_N]]


def held_out_cells(domain: Domain) -> list[Size]:
    """Midway between fitted values of n: at the ends of p, and at its further values."""
    fitted = _fitted_p(domain)
    between = _further_p(domain) or fitted[1:-1]
    chosen = sorted({fitted[0], fitted[-1], *_spread(between, _HELD_OUT_INNER_P)})
    each = math.ceil(_HELD_OUT / len(chosen))
    return [
        (n, p)
        for p in chosen
        for n in _spread(_midway(_fitted_n(domain, p), _origin(domain, p)), each)
    ]


def spare_rows(domain: Domain) -> bool:
    """Whether n exceeds p throughout. A statistic that needs no whitening also has wide samples."""
    return all(least > p for p, (least, _) in domain.items())


def _origin(domain: Domain, p: int) -> int:
    return p if spare_rows(domain) else 0


def _fitted_p(domain: Domain) -> list[int]:
    return [p for p in _spaced(min(domain), max(domain), _FITTED_P) if p in domain]


def _further_p(domain: Domain) -> list[int]:
    fitted = _fitted_p(domain)
    return [p for p in _spread(sorted(domain), _EDGE_P) if p not in fitted]


def _fitted_n(domain: Domain, p: int) -> list[int]:
    (least, most), origin = domain[p], _origin(domain, p)
    count = min(_FITTED_N, max(2, (most - least + 2) // 2))
    return [origin + each for each in _spaced(least - origin, most - origin, count)]


def _spaced(least: int, most: int, count: int) -> list[int]:
    return sorted({round(each) for each in np.geomspace(least, most, count).tolist()})


def _midway(values: Sequence[int], origin: int) -> list[int]:
    return [
        max(low + 1, origin + round(math.sqrt((low - origin) * (high - origin))))
        for low, high in itertools.pairwise(values)
        if high - low > 1
    ]


def _spread(items: Sequence[Item], count: int) -> list[Item]:
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round()
    return [items[int(at)] for at in places]
