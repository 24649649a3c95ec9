"""Showing someone at a notebook or a prompt that a long call is still working."""

from __future__ import annotations

import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ..kernels.jit import is_compiling

_PATIENCE = 2.0  # seconds before anything is shown
_COMPILING = ", compiling (only the first call does)"


def with_sign_of_work(function: Callable[..., Any]) -> Callable[..., Any]:
    """While the function runs, one line counts the seconds. It is cleared afterwards."""

    @functools.wraps(function)
    def call(*args: Any, **options: Any) -> Any:
        if not (hasattr(sys, "ps1") or "ipykernel" in sys.modules):
            return function(*args, **options)
        done = threading.Event()
        counter = threading.Thread(target=_count, args=(function.__name__, done), daemon=True)
        counter.start()
        try:
            return function(*args, **options)
        finally:
            done.set()
            counter.join()

    return call


def _count(name: str, done: threading.Event) -> None:
    start, width = time.monotonic(), 0
    while not done.wait(_PATIENCE / 2 if width else _PATIENCE):
        line = f"ds.neutral.{name}: {time.monotonic() - start:.0f} s{_COMPILING * is_compiling()}"
        width = max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
    if width:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
