"""The compiled twin of NumPy's normal sampler on SFC64: Marsaglia and Tsang's (2000) ziggurat.

It is quicker because the generator's state stays in registers, and the sign takes no branch.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_r

from mvnlab.numerics.compiled import INTEGER, REAL, inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats

# The generator's three words and its counter.
State = tuple[Any, Any, Any, Any]

_LAYERS = 256
# A word's low nine bits pick a layer and a sign.
_WIDTHS = np.concatenate([wi_double, -wi_double])
_CORES = ki_double.astype(np.int64)
_U = np.uint64


def draw(generator: np.random.BitGenerator, shape: tuple[int, ...]) -> Floats:
    state: Any = generator.state
    values = np.empty(shape)
    _fill(state["state"]["state"], _WIDTHS, _CORES, fi_double, ziggurat_nor_r, values.reshape(-1))
    generator.state = state
    return values


@inlined
def _word(state: State) -> tuple[int, State]:
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << _U(24)) | (c >> _U(40))
    return np.int64(word), (b ^ (b >> _U(11)), c + (c << _U(3)), turned + word, counter + _U(1))  # type: ignore[return-value]


@inlined
def _uniform(state: State) -> tuple[float, State]:
    word, state = _word(state)
    return ((word >> 11) & (2**53 - 1)) / 2**53, state


@inlined
def _tail(state: State, edge: float) -> tuple[float, State]:
    """A draw from beyond the widest layer."""
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        excess = -(1 / edge) * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return edge + excess, state


@kernel(types.Array(types.uint64, 1, "C"), reads(1), reads(1, INTEGER), reads(1), REAL, writes(1))
def _fill(
    words: Any, widths: Floats, cores: Any, heights: Floats, edge: float, out: Floats
) -> None:
    state, done, count = (words[0], words[1], words[2], words[3]), _U(0), _U(len(out))
    layer = place = 0
    while done < count:
        # Nearly all draws end in this loop, which calls nothing and so has the registers to itself.
        while done < count:
            word, state = _word(state)
            layer, place = word & (_LAYERS - 1), (word >> 9) & (2**52 - 1)
            out[done] = place * widths[word & (2 * _LAYERS - 1)]
            if place >= cores[layer]:
                break
            done += _U(1)
        if done == count:
            break
        if layer == 0:
            value, state = _tail(state, edge)
            out[done] = -value if place & 256 else value
        else:
            share, state = _uniform(state)
            height = (heights[layer - 1] - heights[layer]) * share + heights[layer]
            if height >= math.exp(-0.5 * out[done] * out[done]):
                continue
        done += _U(1)
    words[0], words[1], words[2], words[3] = state
