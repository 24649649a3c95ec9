"""Sorting a column in place, inside a kernel."""

from __future__ import annotations

from ..jit import Floats, Ints, helper, inlined


@helper
def sort_by(key: Floats, other: Floats | Ints, n: int) -> None:
    """Sort the first n entries of ``key`` and of ``other`` by ``key``, in time n log n or less.

    A column is nearly always in order or in reverse order, so those cases are tested first. Equal
    keys may not keep their order.
    """
    rising = falling = True
    for i in range(1, n):
        rising &= key[i] >= key[i - 1]
        falling &= key[i] <= key[i - 1]
    if rising:
        return
    if falling:
        for i in range(n // 2):
            _swap(key, other, i, n - 1 - i)
        return
    # Heapsort: build a heap with the greatest key first, then move that to the end, repeatedly.
    for root in range(n // 2 - 1, -1, -1):
        _sift(key, other, root, n)
    for end in range(n - 1, 0, -1):
        _swap(key, other, 0, end)
        _sift(key, other, 0, end)


@helper
def _sift(key: Floats, other: Floats | Ints, root: int, end: int) -> None:
    """Move the entry at ``root`` down the max-heap that ends before ``end``, to its place.

    The children of entry i are 2i + 1 and 2i + 2. ``other`` is rearranged along with ``key``.
    """
    while 2 * root + 1 < end:
        child = 2 * root + 1
        child += child + 1 < end and key[child + 1] > key[child]  # take the greater child
        if key[root] >= key[child]:
            return
        _swap(key, other, root, child)
        root = child


@inlined
def _swap(key: Floats, other: Floats | Ints, i: int, j: int) -> None:
    """Exchange entries i and j, in both arrays."""
    key[i], key[j] = key[j], key[i]
    other[i], other[j] = other[j], other[i]
