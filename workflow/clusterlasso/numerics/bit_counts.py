"""Covariances of packed calls, exactly, by counting bits. `codes` are as in `packed`.

A variant becomes three planes, each with one bit for a sample. Its value is
x = carrier + homozygote + fill · uncalled.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel

_CARRIER, _HOMOZYGOTE, _UNCALLED = 0, 1, 2
_WORD_BITS, _BYTE_BITS = 64, 8
LOW_BITS = np.uint64(0x5555555555555555)  # the lower of each two
_LOWEST_BITS = np.uint64(0x0101010101010101)  # of each byte
ONE = np.uint64(1)  # with a plain 1, numba would make a word signed


@inner
def count_bits(word: np.uint64) -> np.uint64:
    """The bits that are set, summed in twos, fours and eights. LLVM knows this idiom."""
    twos, fours = np.uint64(0x3333333333333333), np.uint64(0x0F0F0F0F0F0F0F0F)
    word -= word >> ONE & LOW_BITS
    word = (word & twos) + (word >> np.uint64(2) & twos)
    word = (word + (word >> np.uint64(4))) & fours
    return word * np.uint64(0x0101010101010101) >> np.uint64(56)


def covariances(
    codes: np.ndarray,
    starts: np.ndarray,
    fill: np.ndarray,
    inverse_scale: np.ndarray,
    sets: np.ndarray,
) -> np.ndarray:
    """As `Standardised.covariances`, for runs of the variants of `codes`."""
    masks = np.bitwise_or.reduce(_in_eighths(sets) << np.arange(8, dtype=np.uint64)[:, None], 1)
    return _covariances(_in_eighths(codes), starts, fill, inverse_scale, masks)


def _in_eighths(rows: np.ndarray) -> np.ndarray:
    """rows × 8 × words, where a word has the bytes of 8 samples. Those of the t-th eighth become
    bit t of each byte of a plane."""
    padded = np.zeros((len(rows), rows.shape[1] + -rows.shape[1] % _WORD_BITS), np.uint8)
    padded[:, : rows.shape[1]] = rows
    return padded.view(np.uint64).reshape(len(rows), _BYTE_BITS, -1)


@kernel
def _covariances(
    codes: np.ndarray,
    starts: np.ndarray,
    fill: np.ndarray,
    inverse_scale: np.ndarray,
    masks: np.ndarray,
) -> np.ndarray:
    """Over m samples, (Σ x_a x_b / m − mean_a mean_b) · inverse_scale_a · inverse_scale_b."""
    sizes: np.ndarray = starts[1:] - starts[:-1]
    out, end = np.empty((len(masks), (sizes * sizes).sum())), 0
    unmasked = np.zeros((sizes.max(), 3, masks.shape[1]), np.uint64)
    planes, means = np.empty_like(unmasked), np.empty(sizes.max())
    has_missing, squares = np.empty(sizes.max(), np.bool_), np.empty(sizes.max())
    set_sizes = [_count_both(mask, mask) for mask in masks]
    for group in range(sizes.size):
        first, size = starts[group], sizes[group]
        for a in range(size):
            _split_into_planes(codes, first + a, unmasked[a])
        for s in range(len(masks)):
            mask, weight = masks[s], 1 / set_sizes[s]
            for a in range(size):
                for plane in range(3):
                    for i in range(mask.size):
                        planes[a, plane, i] = unmasked[a, plane, i] & mask[i]
                uncalled, fill_a = planes[a, _UNCALLED], fill[first + a]
                missing = _count_both(uncalled, mask)
                has_missing[a] = missing > 0
                alleles = _count_alleles(planes[a], mask)
                means[a] = (alleles + fill_a * missing) * weight
                squares[a] = alleles + 2 * _count_both(planes[a, _HOMOZYGOTE], mask)
                for b in range(a + 1):
                    total = (squares[a] + squares[b] - _squared_distance(planes, a, b)) / 2
                    fill_b = fill[first + b]
                    if has_missing[a]:
                        total += fill_a * _count_alleles(planes[b], uncalled)
                    if has_missing[b]:
                        total += fill_b * _count_alleles(planes[a], planes[b, _UNCALLED])
                    if has_missing[a] and has_missing[b]:
                        total += fill_a * fill_b * _count_both(uncalled, planes[b, _UNCALLED])
                    value = total * weight - means[a] * means[b]
                    value *= inverse_scale[first + a] * inverse_scale[first + b]
                    out[s, end + a * size + b] = out[s, end + b * size + a] = value
        end += size * size
    return out


@inner
def _split_into_planes(codes: np.ndarray, variant: int, planes: np.ndarray) -> None:
    shift = np.uint64(6 - 2 * (variant % 4))
    planes[:] = 0
    carrier, homozygote, uncalled = planes[_CARRIER], planes[_HOMOZYGOTE], planes[_UNCALLED]
    for eighth in range(_BYTE_BITS):
        words, bit = codes[variant // 4, eighth], np.uint64(eighth)
        for i in range(words.size):
            low, high = words[i] >> shift & _LOWEST_BITS, words[i] >> (shift + ONE) & _LOWEST_BITS
            carrier[i] |= (low ^ high) << bit
            homozygote[i] |= (high & ~low) << bit
            uncalled[i] |= (low & high) << bit


@inner
def _squared_distance(planes: np.ndarray, a: int, b: int) -> float:
    """Σ (count_a − count_b)². A square is 1 if either plane differs, and 3 more if both do."""
    either = both = np.uint64(0)
    for i in range(planes.shape[2]):
        carriers = planes[a, _CARRIER, i] ^ planes[b, _CARRIER, i]
        homozygotes = planes[a, _HOMOZYGOTE, i] ^ planes[b, _HOMOZYGOTE, i]
        either += count_bits(carriers | homozygotes)
        both += count_bits(carriers & homozygotes)
    return float(either) + 3 * float(both)


@inner
def _count_alleles(planes: np.ndarray, mask: np.ndarray) -> float:
    """Σ count, over the samples of the mask."""
    return _count_both(planes[_CARRIER], mask) + _count_both(planes[_HOMOZYGOTE], mask)


@inner
def _count_both(one: np.ndarray, other: np.ndarray) -> float:
    total = np.uint64(0)
    for i in range(one.size):
        total += count_bits(one[i] & other[i])
    return float(total)
