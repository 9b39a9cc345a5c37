"""SciPy's `resample_poly` with edge padding, as one matrix product. That is several times as fast."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy

from afx_plugins.cancellers._windows import extend


def resample(x: np.ndarray, ratio: Fraction) -> np.ndarray:
    """Along the last axis."""
    if ratio == 1:
        return x.copy()
    earlier, same, later = _matrices(ratio)
    size, length = len(same), x.shape[-1]
    blocks = extend(x, size, size + -length % size).reshape(*x.shape[:-1], -1, size)
    y = blocks[..., :-2, :] @ earlier + blocks[..., 1:-1, :] @ same + blocks[..., 2:, :] @ later
    return y.reshape(*x.shape[:-1], -1)[..., : -(-length * ratio.numerator // ratio.denominator)]


@lru_cache(maxsize=8)
def _matrices(ratio: Fraction) -> list[np.ndarray]:
    """What a block of the result takes from the block before it, from its own, and from the next."""
    up, down = ratio.numerator, ratio.denominator
    reach = 10 * max(up, down) // up + 1  # of SciPy's filter, in samples that go in
    size = down * -(-reach // down)
    responses = scipy.signal.resample_poly(np.eye(3 * size), up, down, axis=1)
    return np.split(np.ascontiguousarray(np.split(responses, 3, axis=1)[1]), 3)
