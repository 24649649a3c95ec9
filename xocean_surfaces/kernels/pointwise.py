"""Run a kernel written for flat float64 arrays on arrays of any shape, order and type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

_PIECE = 8192  # points at a time: the buffers of all operands stay in the processor's cache


def count(function: Callable[..., int], *inputs: ArrayLike) -> int:
    """Run a kernel that returns a count on each piece of the inputs, and sum the counts."""
    counts: list[int] = []
    pointwise(lambda *pieces: counts.append(function(*pieces)), (), inputs, ())
    return sum(counts)


def pointwise(
    function: Callable[..., Any],
    constants: Sequence[Any],
    inputs: Sequence[ArrayLike],
    outputs: Sequence[DTypeLike],
) -> tuple[NDArray[Any], ...]:
    """Call ``function(*constants, *inputs, *outputs)`` on contiguous pieces.

    Inputs are broadcast and cast a piece at a time, so no full-size temporary is made. The
    outputs have the inputs' memory order.
    """
    given = len(inputs)
    pieces = np.nditer(  # type: ignore[call-overload]
        [*inputs, *[None] * len(outputs)],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=[["readonly", "contig", "aligned"]] * given
        + [["writeonly", "allocate", "contig"]] * len(outputs),
        op_dtypes=[np.float64] * given + list(outputs),
        casting="same_kind",
        buffersize=_PIECE,
    )
    with pieces:
        for operands in pieces:
            function(*constants, *(operands if pieces.nop > 1 else [operands]))
        return pieces.operands[given:]
