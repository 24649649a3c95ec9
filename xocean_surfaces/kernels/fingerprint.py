"""A hash of a kernel and of all that it uses, which names its file in numba's cache.

numba itself notices only a change to the kernel's own file. It would keep a stale kernel after an
edit to a helper in another file, and recompile a kernel after an unrelated edit to its own file.
"""

from __future__ import annotations

import enum
import hashlib
import inspect
import re
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


def fingerprint(function: types.FunctionType) -> str:
    """Twelve hexadecimal digits that change if the function, or anything that it uses, does.

    Only code in this package and in the function's own is followed.
    """
    own_packages = {_PACKAGE, function.__module__.partition(".")[0]}
    # A cached kernel imports its module by name, so one that has moved must be compiled again.
    text = "\n".join([function.__module__, *_Walk(own_packages).describe(function)])
    return hashlib.sha1(text.encode(), usedforsecurity=False).hexdigest()[:12]


class _Walk:
    """Describes, as text, a function and every function, class and constant that it uses."""

    def __init__(self, packages: set[str]) -> None:
        """``packages`` names the top-level packages whose functions and classes are followed."""
        self._packages = packages
        self._seen: set[Any] = set()

    def describe(self, value: Any) -> Iterator[str]:
        """Yield lines of text that identify a constant, an array, a function or a class.

        A compiled function also gives its numba options. The code of each function or class is
        described only once, and that of other packages not at all.
        """
        if hasattr(value, "py_func"):  # compiled by numba
            options = value.targetoptions.items()
            yield repr([(k, sorted(v) if isinstance(v, set) else v) for k, v in sorted(options)])
            value = value.py_func
        if isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.tolist()}"
        elif not callable(value):
            yield repr(value)
        elif self._is_ours(getattr(value, "__module__", None)) and value not in self._seen:
            self._seen.add(value)
            yield from self._class(value) if isinstance(value, type) else self._function(value)

    def _function(self, function: Any) -> Iterator[str]:
        """Describe a function's defaults, attributes, code and annotated classes."""
        function = inspect.unwrap(function)
        if isinstance(function, types.FunctionType):
            yield repr((function.__defaults__, vars(function)))
            yield from self._code(function.__code__, function.__globals__)
            yield from self._annotated(function, function.__globals__)

    def _code(self, code: types.CodeType, scope: Mapping[str, Any]) -> Iterator[str]:
        """Describe bytecode, its constants and nested functions, and the globals that it names.

        ``scope`` is the globals of the module that the code is in.
        """
        yield f"{code.co_code.hex()} {code.co_names}"
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                yield from self._code(constant, scope)
            else:
                yield repr(constant)
        yield from self._named(code.co_names, scope)

    def _class(self, cls: Any) -> Iterator[str]:
        """Describe an enum's members or a named tuple's fields. Other classes give nothing."""
        if issubclass(cls, enum.Enum):
            yield repr(list(cls))
        elif issubclass(cls, tuple):
            yield repr((cls._fields, cls._field_defaults))
            yield from self._annotated(cls, vars(sys.modules[cls.__module__]))

    def _annotated(self, owner: Any, scope: Mapping[str, Any]) -> Iterator[str]:
        """Describe the classes in the annotations, since kernels read named tuples by position."""
        annotations = str(list(inspect.get_annotations(owner).values()))
        for name in re.findall(r"\w+", annotations):  # each word, as in "tuple[Water, int]"
            if isinstance(scope.get(name), type):
                yield from self.describe(scope[name])

    def _named(self, names: tuple[str, ...], scope: Mapping[str, Any]) -> Iterator[str]:
        """Describe the globals that have these names, including members of our own modules."""
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, types.ModuleType):
                yield from self.describe(value)
            elif self._is_ours(value.__name__):  # as in batches.SIZE
                members = {k: v for k, v in vars(value).items() if not inspect.ismodule(v)}
                yield from self._named(names, members)

    def _is_ours(self, module: str | None) -> bool:
        """Whether the module of this name is in one of the packages that are followed."""
        return str(module).partition(".")[0] in self._packages
