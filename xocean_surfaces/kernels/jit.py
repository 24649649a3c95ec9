"""Decorators that compile with numba. All of its flags, and the disk cache, are set here.

A kernel is a compiled function that Python calls, and a helper is one that only compiled code
calls. A dispatcher is numba's object that compiles a function and runs it. A variant is the name of
the equations of state that a kernel is compiled for, or "" if it takes none. A fingerprint is a
hash of a kernel's code and of all that it uses.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import threading
import types
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import event, serialize
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..progress import progress
from .fingerprint import fingerprint

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
INDEX = np.uint32  # unsigned, so that numba does not test for negative indices

# No fastmath: it breaks NaN tests. No parallel: dask supplies the threads.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# "_nrt" is private to numba. It stops helpers from counting references to the arrays that they
# are passed; without it an ω-surface takes 1.2 times as long. Nothing else depends on it.
_HELPER: dict[str, Any] = _FLAGS | {"_nrt": False, "no_cpython_wrapper": True}
INLINED: dict[str, Any] = _HELPER | {"forceinline": True}
_CACHE_ERRORS = EOFError, OSError, pickle.UnpicklingError, zlib.error


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    It cannot allocate arrays, and must not return one: its caller would free that twice.
    """
    return numba.njit(**_HELPER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper that is merged into its callers, so that their loops can be vectorised."""
    return numba.njit(**INLINED)(function)


@intrinsic
def _multiply_add(_: Any, a: numba.types.Type, b: numba.types.Type, c: numba.types.Type) -> tuple:
    """a·b + c, in one instruction where the processor has it.

    Left to itself, the compiler fuses some copies of an expression and not others. The last digit
    of a result would then depend on the order in which the kernels had been compiled.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, operands: tuple) -> ir.Value:
        """Write the LLVM instruction. numba fixes the arguments of this function."""
        double = operands[0].type
        function_type = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], function_type), operands
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), emit


multiply_add: Any = _multiply_add


@numba.njit(fastmath={"contract", "reassoc"}, **INLINED)
def dot(x: Floats, y: Floats) -> float:
    """Σ x·y, summed in whatever order can be vectorised."""
    total = 0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


@numba.njit(fastmath={"reassoc"}, **INLINED)
def total(x: Floats) -> float:
    """Σ x, summed in whatever order can be vectorised."""
    result = 0.0
    for i in range(x.size):
        result += x[i]
    return result


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: at first use, and cached on disk.

    The result is a plain function, so dask pickles it by name and workers use their own cache.
    Formulas passed as the first two arguments get a cache file of their own, because processes that
    add different signatures to one numba index at the same moment can mix them up.
    """
    compiled: dict[str, Any] = {}
    lock = threading.Lock()

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        """Run the variant that the arguments need, compiling it or repairing its cache first."""
        # Only a Formula has a ``table``, which is the name of its equation of state.
        variant = getattr(args[0], "table", "")
        if variant and len(args) > 1:
            variant += getattr(args[1], "table", "")
        if variant not in compiled:
            with lock:
                compiled.setdefault(variant, _dispatcher(function, variant))
        try:
            return compiled[variant](*args)
        except _CACHE_ERRORS:  # from the cache, before anything ran
            with lock:
                compiled[variant] = _repaired(compiled[variant], function, variant, args)
            return compiled[variant](*args)
        except numba.TypingError:  # compile it as it is written, so that the error shows its line
            return numba.njit(**_FLAGS)(function)(*args)

    return call


class _Compilations(event.Listener):
    """Shows a progress bar that counts the functions compiled for a kernel."""

    depth = 0  # compilations under way: a kernel's helpers are compiled inside its own

    def on_start(self, compilation: event.Event) -> None:
        """Open a bar when an outermost compilation starts. It is shown only for our kernels."""
        if not self.depth:
            # `_dispatcher` makes every kernel claim to be in this file.
            is_kernel = compilation.data["dispatcher"].py_func.__code__.co_filename == __file__
            self.bar = progress("Compiling, at first use only", " functions", wanted=is_kernel)
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        """Count a finished helper, or close the bar when the outermost compilation ends."""
        self.depth -= 1
        if self.depth:
            self.bar.update()
        else:
            self.bar.close()


event.register("numba:compile", _Compilations())


def _dispatcher(function: Any, variant: str, *, cache: bool = True) -> Any:
    """A numba dispatcher whose cache file is named by the variant and by the fingerprint.

    Nothing is cached on disk if ``cache`` is false, if XOCEAN_SURFACES_CACHE is 0, or if no folder
    can be written.
    """
    # The copy claims to be in this file, so numba ignores other edits to the kernel's real file.
    code = function.__code__.replace(co_filename=__file__, co_firstlineno=1)
    copy = types.FunctionType(code, function.__globals__, function.__name__)
    # Code that checks its indices must not share a file with code that does not.
    bounds_check = os.environ.get("NUMBA_BOUNDSCHECK", "")
    name = f"{function.__name__}_{variant}_{fingerprint(function)}{bounds_check}"
    copy.__qualname__ = name.replace("-", "_")
    if cache and os.environ.get("XOCEAN_SURFACES_CACHE") != "0":
        with contextlib.suppress(RuntimeError):  # no writable cache folder
            dispatcher = numba.njit(cache=True, **_FLAGS)(copy)
            # Replace numba's private way of saving an entry by one that adds a checksum.
            dispatcher._cache._cache_file._dump = lambda data: pickle.dumps(_WithChecksum(data))
            return dispatcher
    return numba.njit(**_FLAGS)(copy)


class _WithChecksum:
    """Compresses a cache entry, so that zlib's checksum detects damage before the code is run.

    numba checks nothing itself, and has no public way to add this.
    """

    def __init__(self, data: Any) -> None:
        """Pickle and compress ``data``, a cache entry, at zlib's fastest level."""
        self._compressed = zlib.compress(serialize.dumps(data), 1)

    def __reduce__(self) -> tuple:
        """Make unpickling return the original entry, so that numba reads it as usual."""
        return _decompressed, (self._compressed,)


def _decompressed(compressed: bytes) -> Any:
    """The original cache entry. Damage raises ``zlib.error``."""
    return pickle.loads(zlib.decompress(compressed))


def _repaired(broken: Any, function: Any, variant: str, args: tuple) -> Any:
    """Compile again without the damaged files, or with no cache if it cannot be written.

    ``broken`` is the dispatcher whose cache failed, and ``args`` are the arguments of that call,
    for whose types the new dispatcher is compiled.
    """
    try:
        for path in Path(broken.stats.cache_path).glob(f"*.{broken.py_func.__qualname__}-*"):
            path.unlink(missing_ok=True)
        fresh = _dispatcher(function, variant)
        fresh.compile(tuple(map(numba.typeof, args)))
    except _CACHE_ERRORS:
        return _dispatcher(function, variant, cache=False)
    return fresh
