"""Replacing the leaves of nested tuples, lists and dicts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def with_replaced(nest: Any, kind: Any, replacement: Callable[[Any], Any]) -> Any:
    """A copy of ``nest`` in which each leaf of type ``kind`` has become ``replacement(leaf)``.

    ``nest`` is any nesting of dicts, lists and tuples. ``kind`` is a type or a tuple of types.
    """
    if isinstance(nest, kind):
        return replacement(nest)
    if isinstance(nest, dict):
        return {key: with_replaced(value, kind, replacement) for key, value in nest.items()}
    if isinstance(nest, list | tuple):
        members = [with_replaced(member, kind, replacement) for member in nest]
        rebuild = getattr(nest, "_make", type(nest))  # a named tuple is built by its _make
        return rebuild(members)
    return nest
