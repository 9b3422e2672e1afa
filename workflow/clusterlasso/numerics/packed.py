"""Packed genotypes, and the kernels that rearrange, count and unpack them.

`codes` are rows × samples. A byte has four calls of 2 bits, from the highest on, or one dosage of 8
bits. A code with all its bits set is missing, and then stands for the variant's `fill`.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel

CALL_BITS, BYTE_BITS = 2, 8
_WORD_BYTES, _EACH_BYTE = 8, np.uint64(0x0101010101010101)  # a word moves 8 samples at once
_SUMMED = 32_768  # samples, so that their squared codes fit in 32 bits


@inner
def _place(variant: int, bits: int) -> tuple[int, np.uint8]:
    """Its row, and the shift that brings its code to the lowest bits."""
    row, before = divmod(variant * bits, BYTE_BITS)
    return row, np.uint8(BYTE_BITS - bits - before)


@kernel
def select_samples(codes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """`samples` are unsigned, which spares numba's check for negative indices."""
    out = np.empty((len(codes), samples.size), np.uint8)
    for row in range(len(codes)):
        source, target = codes[row], out[row]
        for i in range(samples.size):
            target[i] = source[samples[i]]
    return out


def of_variants(codes: np.ndarray, bits: int, variants: np.ndarray) -> np.ndarray:
    """For reading only, since a run of variants that starts a row is not copied."""
    if variants.size and variants[0] * bits % BYTE_BITS == 0 and (np.diff(variants) == 1).all():
        return codes[variants[0] * bits // BYTE_BITS : variants[-1] * bits // BYTE_BITS + 1]
    if bits == BYTE_BITS:
        return codes[variants]
    return _select_variants(codes, bits, variants.astype(np.int64, copy=False))


@kernel
def _select_variants(codes: np.ndarray, bits: int, variants: np.ndarray) -> np.ndarray:
    out = np.zeros((-(-variants.size * bits // BYTE_BITS), codes.shape[1]), np.uint8)
    mask, whole = np.uint64(2**bits - 1), codes.shape[1] // _WORD_BYTES * _WORD_BYTES
    for k in range(variants.size):
        (row, shift), (new_row, new_shift) = _place(variants[k], bits), _place(k, bits)
        source, target = codes[row], out[new_row]
        words, new_words = source[:whole].view(np.uint64), target[:whole].view(np.uint64)
        for i in range(words.size):
            new_words[i] |= (words[i] >> shift & mask * _EACH_BYTE) << new_shift
        for i in range(whole, source.size):
            target[i] |= (source[i] >> shift & mask) << new_shift
    return out


@kernel
def code_sums(codes: np.ndarray, bits: int, count: int) -> np.ndarray:
    """For the first variants, as rows: how many codes are missing, and the others' Σc and Σc²."""
    sums, missing = np.zeros((3, count)), np.uint32(2**bits - 1)
    for j in range(count):
        row, shift = _place(j, bits)
        for start in range(0, codes.shape[1], _SUMMED):
            some = codes[row, start : start + _SUMMED]
            gaps = total = squares = np.uint32(0)
            for i in range(some.size):
                code = np.uint32(np.uint32(some[i]) >> (shift & 7) & missing)
                gaps = np.uint32(gaps + np.uint32(code == missing))
                total, squares = np.uint32(total + code), np.uint32(squares + code * code)
            sums[0, j] += gaps
            sums[1, j] += total - gaps * missing
            sums[2, j] += squares - gaps * missing**2
    return sums


@kernel
def unpack(
    out: np.ndarray,
    codes: np.ndarray,
    bits: int,
    of_zero: np.ndarray,
    step: np.ndarray,
    of_missing: np.ndarray,
) -> None:
    """out[j] = of_zero[j] + step[j] · code, or else of_missing[j]."""
    cast, missing = out.dtype.type, np.int32(2**bits - 1)
    for j in range(len(out)):
        row, shift = _place(j, bits)
        source, target = codes[row], out[j]
        offset, slope, stand_in = cast(of_zero[j]), cast(step[j]), cast(of_missing[j])
        for i in range(target.size):
            code = np.int32(np.uint32(source[i]) >> (shift & 7) & missing)
            target[i] = stand_in if code == missing else offset + slope * cast(code)


@kernel
def tabulate(
    out: np.ndarray, of_zero: np.ndarray, step: np.ndarray, of_missing: np.ndarray
) -> None:
    """out[j, code], as `unpack` gives it."""
    for j in range(len(out)):
        row, offset, slope = out[j], of_zero[j], step[j]
        for code in range(row.size):
            row[code] = offset + slope * np.int32(code)
        row[-1] = of_missing[j]
