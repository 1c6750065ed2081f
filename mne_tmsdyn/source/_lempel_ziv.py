"""The Lempel-Ziv complexity of a binary matrix, as Casali et al. (2013) define it."""

from typing import Any

import numpy as np

from .._core.types import Array

_PACKED = 31  # symbols of two bits that fit one integer


def compute_lz_complexity(matrix: Any) -> int:
    """Count the new words in a binary matrix, read column by column.

    At each place, the longest word that occurs within an earlier column, or starts earlier in
    this one, is passed over with one more bit, and counted unless it reaches the column's end.

    Parameters
    ----------
    matrix : array, shape (n_sources, n_times)
        Zeros and ones, taken as they are, unsorted. A vector is one column.

    Returns
    -------
    complexity : int
        The count, plus one.
    """
    bits = np.asarray(matrix)
    if bits.ndim not in (1, 2) or not bits.size or not np.isin(bits, (0, 1)).all():
        raise ValueError("matrix must have the shape (n_sources, n_times), and hold 0 and 1 only.")
    n_rows, bits = len(bits), bits.reshape(len(bits), -1).astype(np.uint8)
    symbols = np.vstack([bits, np.full(bits.shape[1], 2, np.uint8)]).T.ravel()  # 2 ends a column
    # Of the earlier suffixes, the two nearest in sorted order share the longest word.
    rivals, text, count = _earlier_neighbours(_sort_suffixes(symbols, n_rows)), symbols.tobytes(), 1
    for end in range(n_rows, len(text), n_rows + 1):
        at = max(end - n_rows, 1)
        while at < end:
            at += max(_shared(text, at, other[at], end - at) for other in rivals) + 1
            count += at <= end
    return count + 1  # the last word, which the end of the matrix cuts short


def _sort_suffixes(symbols: Array, depth: int) -> Array:
    """Return the order of the suffixes by their first symbols, doubling their number."""
    n, padded = len(symbols), np.r_[symbols.astype(np.int64) + 1, np.zeros(_PACKED, np.int64)]
    keys, length = np.zeros(n, np.int64), _PACKED
    for k in range(_PACKED):
        keys = keys << 2 | padded[k : k + n]
    while True:
        order = np.argsort(keys)
        ranks = np.zeros(n + length, np.int64)
        ranks[order] = np.cumsum(np.diff(keys[order], prepend=-1) != 0)
        if length >= depth or ranks.max() == n:
            return order
        keys, length = ranks[:n] * (n + 1) + ranks[length:], 2 * length


def _earlier_neighbours(order: Array) -> tuple[list[int], list[int]]:
    """Return for each place the nearest earlier one on either side in the order, or -1."""
    below, above, stack = [-1] * len(order), [-1] * len(order), [-1]
    for place in order.tolist():
        while stack[-1] > place:
            above[stack.pop()] = place
        below[place] = stack[-1]
        stack.append(place)
    return below, above


def _shared(text: bytes, at: int, other: int, most: int) -> int:
    """Return for how many symbols the text at two places agrees."""
    if other < 0:
        return 0
    size = min(64, most)
    while size < most and text[at : at + size] == text[other : other + size]:
        size = min(4 * size, most)
    differs = int.from_bytes(text[at : at + size]) ^ int.from_bytes(text[other : other + size])
    return size - (differs.bit_length() + 7) // 8
