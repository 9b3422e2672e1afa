"""Values far outside the rest, such as a typing error or a code for missing."""

import re

import numpy as np

_CODE = re.compile(r"9+(\.9+)?|9{2,}[6-8]|9[78]|8{2,}|7{2,}|6{3,}")
_MOST_AT_ONE_END = 3


def far_values(values: np.ndarray) -> list[float]:
    """A usual code need not lie as far out as another value, and a long tail is not far."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    shares, far = counts / max(counts.sum(), 1), []
    for side in (1, -1, 1):  # an outlier at one end can hide one at the other
        order = np.argsort(side * distinct)
        distinct, shares = distinct[order], shares[order]
        for k in range(min(_MOST_AT_ONE_END, len(distinct) - 1), 0, -1):
            if _stands_apart(distinct, shares, k, side):
                far += distinct[-k:].tolist()
                distinct, shares = distinct[:-k], shares[:-k]
                break
    return sorted(far)


def _stands_apart(distinct: np.ndarray, shares: np.ndarray, k: int, side: int) -> bool:
    """Whether the last k of these values do. They run outwards."""
    rest, share = side * distinct[:-k], shares[-k:].sum()
    gap, span = side * distinct[-k] - rest[-1], rest[-1] - rest[0]
    step = np.median(np.diff(rest)) if len(rest) > 1 else 1.0
    candidates = distinct[-k:].tolist()
    if all(_CODE.fullmatch(f"{abs(own):g}") or own in (-1, -7, -8) for own in candidates):
        blatant = all(own <= -7 or own >= 666 for own in candidates)
        only_negatives = blatant and distinct[:-k].min() >= 0 > max(candidates)
        if only_negatives or ((blatant or share <= 0.25) and gap > max(span / 2, 2 * step)):
            return True
    if len(rest) < 8:
        return False
    if candidates == [0] and share <= 0.4 and gap > 0.75 * span:
        return True
    median = rest[np.searchsorted(shares[:-k].cumsum(), (1 - share) / 2)]
    origin = rest[0] - max(median - rest[0], span / 20)
    first, last, beyond = np.log(np.array([rest[0], rest[-1], rest[-1] + gap]) - origin)
    return bool(share <= 0.1 and beyond - last > 0.8 * (last - first) and gap > 1.5 * span)
