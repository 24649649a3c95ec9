"""The one home of numba's flags and of the disk cache."""

from __future__ import annotations

import functools
import hashlib
import os
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
INDEX = np.uint32  # unsigned, so that numba does not test for negative indices

# No fastmath: it breaks NaN tests. No parallel: dask supplies the threads.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER: dict[str, Any] = _FLAGS | {"_nrt": False, "no_cpython_wrapper": True}


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    It cannot allocate, and in return passes arrays without counting references.
    """
    return numba.njit(**_HELPER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that is merged into its callers, so that their loops can be vectorised."""
    return numba.njit(forceinline=True, **_HELPER)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: at first use, and cached on disk.

    The result is a plain function, so dask pickles it by name and workers use their own cache.
    A formula passed as the first argument gets a cache file of its own, because processes that
    add different signatures to one numba index at the same moment can mix them up.
    """
    compiled: dict[str, Any] = {}
    lock = threading.Lock()

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        variant = getattr(args[0], "table", "")
        if variant not in compiled:
            with lock:
                compiled.setdefault(variant, _dispatcher(function, variant))
        return compiled[variant](*args)

    return call


def _dispatcher(function: Any, variant: str) -> Any:
    copy = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    copy.__qualname__ = f"{function.__name__}_{variant}_{_fingerprint()}".replace("-", "_")
    if os.environ.get("XOCEAN_SURFACES_CACHE") != "0":
        try:
            return numba.njit(cache=True, **_FLAGS)(copy)
        except RuntimeError:  # no writable cache folder
            pass
    return numba.njit(**_FLAGS)(copy)


@functools.cache
def _fingerprint(folder: Path = Path(__file__).parent) -> str:
    """A hash of every kernel and table under ``folder``.

    It is part of each cache file's name, because numba does not notice a change in a function
    that a cached kernel calls.
    """
    digest = hashlib.sha1(os.environ.get("NUMBA_BOUNDSCHECK", "").encode(), usedforsecurity=False)
    for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for ``array[index]`` to be cached. Only a hint: an index out of range is harmless."""

    def write(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, word(0), word(2), word(1)])

    return numba.void(array, numba.int64), write


prefetch: Any = intrinsic(_prefetch)
