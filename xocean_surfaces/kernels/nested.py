"""Replacing the leaves of nested tuples, lists and dicts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def with_replaced(nest: Any, kind: Any, replacement: Callable[[Any], Any]) -> Any:
    """A copy of ``nest`` in which each leaf of type ``kind`` has become ``replacement(leaf)``."""
    if isinstance(nest, kind):
        return replacement(nest)
    if isinstance(nest, dict):
        return {key: with_replaced(value, kind, replacement) for key, value in nest.items()}
    if isinstance(nest, list | tuple):
        members = [with_replaced(member, kind, replacement) for member in nest]
        return getattr(nest, "_make", type(nest))(members)  # a named tuple has _make
    return nest
