"""Run a kernel written for flat float64 arrays on arrays of any shape, order and type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .jit import Floats, Ints, helper, inlined

_VECTOR = 8  # points in a SIMD vector; land is skipped a whole vector at a time
_PIECE = 16384  # points at a time: the buffers of all operands stay in the processor's cache


def count(function: Callable[..., int], *inputs: ArrayLike, as_stored: int = 0) -> int:
    """Run a kernel that returns a count on each piece of the inputs, and sum the counts.

    A piece is up to ``_PIECE`` points, cast to float64. The first ``as_stored`` inputs stay in
    float32 if all of them are.
    """
    counts: list[int] = []

    def count_piece(*pieces: Floats) -> None:
        counts.append(function(*pieces))

    pointwise(count_piece, constants=(), inputs=inputs, outputs=(), as_stored=as_stored)
    return sum(counts)


def pointwise(
    function: Callable[..., Any],
    constants: Sequence[Any],
    inputs: Sequence[ArrayLike],
    outputs: Sequence[DTypeLike],
    as_stored: int = 0,
) -> tuple[NDArray[Any], ...]:
    """Call ``function(*constants, *inputs, *outputs)`` on contiguous pieces.

    Inputs are broadcast and cast a piece at a time, so no full-size temporary is made. The outputs
    have the inputs' memory order. The first ``as_stored`` inputs stay in float32 if all of them
    are, for a kernel that widens them itself.

    ``outputs`` gives the dtype of each output. They are allocated here, filled in by the function,
    and returned.
    """
    n_inputs = len(inputs)
    keeps_float32 = all(np.asarray(array).dtype == np.float32 for array in inputs[:as_stored])
    input_dtypes = [
        np.float32 if keeps_float32 and i < as_stored else np.float64 for i in range(n_inputs)
    ]
    pieces = np.nditer(  # type: ignore[call-overload]
        # None asks nditer to allocate an output.
        [*inputs, *[None] * len(outputs)],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=[["readonly", "contig", "aligned"]] * n_inputs
        + [["writeonly", "allocate", "contig"]] * len(outputs),
        op_dtypes=[*input_dtypes, *outputs],
        casting="same_kind",
        buffersize=_PIECE,
    )
    with pieces:
        for operands in pieces:
            # With one operand, nditer yields the array itself and not a tuple.
            function(*constants, *(operands if pieces.nop > 1 else [operands]))
        return pieces.operands[n_inputs:]


@helper
def wet_stretch(s: Floats, start: int) -> tuple[np.uint64, np.uint64]:
    """The start and end of the next run of points that is not all land, from ``start`` on.

    Points are tested in groups of 8, and a group is skipped only if all its salinities are NaN.

    The end is exclusive. A last, incomplete group always counts as wet. The indices are unsigned,
    so that numba need not test them for being negative.
    """
    first = start
    while first + _VECTOR <= s.size and _is_dry(s, first):
        first += _VECTOR
    last = first
    while last + _VECTOR <= s.size and not _is_dry(s, last):
        last += _VECTOR
    return np.uint64(first), np.uint64(last if last + _VECTOR <= s.size else s.size)


@inlined
def _is_dry(s: Floats, first: int) -> bool:
    """Whether all the salinities in the group of points that starts at ``first`` are NaN."""
    dry = True
    for i in range(_VECTOR):
        dry &= np.isnan(s[np.uint64(first + i)])
    return dry


def memory_order(first: Floats, *others: Floats | None) -> Ints:
    """The axes of the broadcast arrays, from slowest to fastest in the memory of ``first``."""
    ndim = max(array.ndim for array in (first, *others) if array is not None)
    strides = np.abs(first.strides).astype(float)
    # An axis that ``first`` lacks, or along which it does not vary, counts as the slowest.
    strides[(strides == 0) | (np.array(first.shape) == 1)] = np.inf
    all_strides = np.r_[np.full(ndim - first.ndim, np.inf), strides]
    return np.argsort(-all_strides, kind="stable")


def reordered(array: Any, order: Ints) -> Any:
    """A view of the array with any missing leading axes added, and transposed to ``order``.

    An array of None, which is an absent input, gives None.
    """
    if array is None:
        return None
    new_axes = (np.newaxis,) * (order.size - array.ndim)
    return array[new_axes].transpose(order)
