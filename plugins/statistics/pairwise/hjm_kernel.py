"""The compiled twin of the sums in `hjm`.

For a row j, eight rows k lie across the lanes. Their quadratic forms use only the lower triangles
of the two matrices, four lines at a time.
"""

import math
from typing import Any

import numpy as np

from mvnlab import Floats
from mvnlab.toolbox.kernels import INTEGER, inlined, kernel, lanes, reads, sin_cos, writes

W, fma, load, store, spread = lanes.WIDTH, lanes.fma, lanes.load, lanes.store, lanes.spread
one = lanes.load_spread
_IN_BITS = 1 / math.log(2)


def compiled_sums(z: Floats, shifts: Floats) -> Floats:
    batch, n, p = z.shape
    columns, sums = np.zeros((batch, p, n + -n % W)), np.empty((2, batch))
    columns[:, :, :n] = z.transpose(0, 2, 1)
    _sums(columns, n, np.einsum("bin,bin->bn", columns, columns) / 2, shifts, sums)
    return sums


@inlined
def _half_form(lower: Floats, v: Floats, n: int, m: int) -> Any:
    """Σ v_l·lower_lk·v_k. The matrix is 0 above its diagonal, and from line n on."""
    summed = spread(0.0)
    for line in range(0, n, 4):
        s0 = s1 = s2 = s3 = spread(0.0)
        for k in range(min(line + 4, n)):
            v_k, at = load(v, k * W), line * m + k
            s0, s1 = fma(v_k, one(lower, at), s0), fma(v_k, one(lower, at + m), s1)
            s2, s3 = fma(v_k, one(lower, at + 2 * m), s2), fma(v_k, one(lower, at + 3 * m), s3)
        summed = summed + fma(s0, load(v, line * W), s1 * load(v, (line + 1) * W))
        summed = summed + fma(s2, load(v, (line + 2) * W), s3 * load(v, (line + 3) * W))
    return summed


@kernel(reads(3), INTEGER, reads(2), reads(1), writes(2))
def _sums(z: Floats, n: int, log_w: Floats, shifts: Floats, sums: Floats) -> None:
    batch, p, m = z.shape
    matrices, vectors = np.zeros((5, m * m)), np.zeros((2, m * W))
    cosines, sines, cosh, sinh, outer = (
        matrices[0],
        matrices[1],
        matrices[2],
        matrices[3],
        matrices[4],
    )
    c, s = vectors[0], vectors[1]
    for b in range(batch):
        fours = pairs = spread(0.0)
        for j in range(n):
            for k in range(0, m, W):
                h, at = spread(0.0), j * m + k
                for i in range(b * p * m, (b + 1) * p * m, m):
                    h = fma(one(z, i + j), load(z, i + k), h)
                sine, cosine = sin_cos(h)
                store(sines, at, sine)
                store(cosines, at, cosine)
                own, other = one(log_w, b * m + j), load(log_w, b * m + k)
                term = lanes.exp2((own - other - shifts[b]) * _IN_BITS) * cosine
                pairs = pairs + lanes.keep_first(term, n - k)
                if k <= j:
                    both, kept = own + other, j + 1 - k
                    near = lanes.keep_first(lanes.exp2((h - both) * _IN_BITS), kept)
                    far = lanes.keep_first(lanes.exp2((h + both) * -_IN_BITS), kept)
                    store(cosh, at, near + far)
                    store(sinh, at, near - far)
                    weight = lanes.exp2((h + both - shifts[b]) * _IN_BITS) * 2.0
                    store(outer, at, lanes.keep_first(weight, kept))
            # Every other entry stands for its mirror image as well.
            cosh[j * m + j] /= 2
            sinh[j * m + j] /= 2
            outer[j * m + j] /= 2
        for j in range(n):
            for k in range(0, j + 1, W):
                for line in range(n):
                    c_j, s_j = one(cosines, j * m + line), one(sines, j * m + line)
                    c_k, s_k = load(cosines, line * m + k), load(sines, line * m + k)
                    store(c, line * W, fma(c_j, c_k, 0.0 - s_j * s_k))
                    store(s, line * W, fma(s_j, c_k, c_j * s_k))
                forms = _half_form(cosh, c, n, m) + _half_form(sinh, s, n, m)
                fours = fma(load(outer, j * m + k), forms, fours)
        sums[0, b], sums[1, b] = lanes.total(fours), lanes.total(pairs)
