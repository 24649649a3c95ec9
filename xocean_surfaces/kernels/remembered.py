"""Caching results that every task would otherwise recompute from the grid's arrays."""

from __future__ import annotations

import hashlib
import pickle
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

_T = TypeVar("_T")


class Remembered(Generic[_T]):
    """Caches the ``count`` most recently used results of ``function(setting, **arrays)``.

    The key is a hash of the setting and of the arrays' contents.
    """

    def __init__(self, function: Callable[..., _T], count: int) -> None:
        """Wrap ``function``, and keep at most ``count`` of its results."""
        self._function = function
        self._count = count
        self._results: dict[bytes, _T] = {}
        self._lock = threading.Lock()

    def __call__(self, setting: Any, **arrays: np.ndarray) -> _T:
        """The function's result, from the cache if it has been called with equal arguments.

        ``setting`` is everything but the arrays that the result depends on, and must be picklable.
        """
        digest = hashlib.sha1(pickle.dumps(setting), usedforsecurity=False)
        for name, array in arrays.items():
            digest.update(f"{name}{array.shape}{array.dtype}".encode())
            digest.update(np.ascontiguousarray(array).data)
        key = digest.digest()
        # The lock is held while the function runs, so that other threads wait and do not repeat it.
        with self._lock:
            if key not in self._results:
                # The dict is ordered from least to most recently used. Room is made first, to save
                # memory.
                surplus = max(len(self._results) + 1 - self._count, 0)
                for stale in list(self._results)[:surplus]:
                    del self._results[stale]
                self._results[key] = self._function(setting, **arrays)
            result = self._results[key] = self._results.pop(key)  # now the most recent
        return result
