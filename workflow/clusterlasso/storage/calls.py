"""Calls at two bits, as HDF5's scale-offset filter keeps them, so that any reader gets int8.

A chunk is a header and then the codes, row by row and highest bits first. They count from the
header's minimum, and 3 is the fill value, −1. The filter allows no checksum, so we keep our own.
"""

import struct

import numpy as np

FILTER = {"scaleoffset": 2, "fillvalue": -1}
_HEADER = struct.pack("<IB16x", 2, 8)  # the bits, and the size of the minimum, which is 0
_CODES = np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3
_FOUR_CALLS = np.where(_CODES == 3, -1, _CODES).astype(np.int8).view(np.uint32).ravel()


def chunk_size(samples: int, width: int) -> int:
    return len(_HEADER) + samples * width // 4 + 1


def pack(calls: np.ndarray, width: int) -> bytes:
    """samples × at most `width`, which is a multiple of 4."""
    padded = np.full((len(calls), width), -1, np.int8)
    padded[:, : calls.shape[1]] = calls
    # One multiplication gathers four codes in the highest byte.
    codes = (padded.view("<u4") & np.uint32(0x03030303)) * np.uint32(0x40100401) >> np.uint32(24)
    return _HEADER + codes.astype(np.uint8).tobytes() + b"\0"


def codes(chunk: bytes, samples: int) -> np.ndarray:
    return np.frombuffer(chunk, np.uint8)[len(_HEADER) : -1].reshape(samples, -1)


def unpack(codes: np.ndarray) -> np.ndarray:
    return _FOUR_CALLS.take(codes).view(np.int8)
