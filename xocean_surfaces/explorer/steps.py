"""Calls of the package that can be both run and written out as Python.

All that the explorer shows is the value of a `Step`. So the page, the saved figure and the lines of
Python cannot differ.

A step is one line of that script, such as ``start = ds.neutral.surface('sigma2', [36.6])``. Its
owner is the step whose method it calls, here ``ds``, and its arguments may be steps too. Building a
step computes nothing: `Memory` runs it.
"""

from __future__ import annotations

import operator
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

_IMPORTS = """\
from math import inf

import matplotlib.pyplot as plt
import xarray as xr
import xocean_surfaces as xs
"""
_MOST_KEPT = 40  # results


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """A variable of the generated script. Its repr is its name, as it appears in later calls."""

    name: str

    def __repr__(self) -> str:
        return self.name

    def then(self, name: str, method: str, /, *args: Any, **options: Any) -> Call:
        """The step ``name = self.method(...)``. Options that are None are left out."""
        given = {key: value for key, value in options.items() if value is not None}
        return Call(name, self, method, args, given)

    def select(self, name: str, indices: Mapping[Hashable, int]) -> Step:
        """The step ``name = self.isel(indices)``, or this step itself if there are no indices."""
        return self.then(name, "isel", dict(indices)) if indices else self

    @property
    def key(self) -> Hashable:
        """What identifies the step's value in the cache. An opened dataset is its own key."""
        return self

    @property
    def line(self) -> str:
        """The step as a line of Python."""
        raise NotImplementedError

    @property
    def needs(self) -> list[Step]:
        """The steps whose values this one uses directly."""
        return []

    def script(self) -> str:
        """Return a script that runs the steps up to this one, and saves and shows its figure."""
        # A step that several others need is written only once, where it first appears.
        steps = {step.key: step for step in self._in_order()}
        lines = (step.line for step in steps.values())
        return "\n".join([_IMPORTS, *lines, f"{self}.savefig('figure.png')", "plt.show()"])

    def _in_order(self) -> Iterator[Step]:
        """Yield all the steps that this one depends on, each before its users, and then itself."""
        for step in self.needs:
            yield from step._in_order()
        yield self


@dataclass(frozen=True, eq=False, repr=False)
class Opened(Step):
    """A dataset that is open already, and the expression that opens it, if there is one."""

    value: Any
    expression: str = ""

    @property
    def line(self) -> str:
        """The line that opens the dataset, or a comment if it is a notebook's own."""
        return f"{self} = {self.expression}" if self.expression else f"# {self} is your dataset"


@dataclass(frozen=True, eq=False, repr=False)
class Call(Step):
    """The step ``name = owner.method(*args, **options)``."""

    owner: Step
    method: str
    args: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def line(self) -> str:
        """The call as a line of Python, in which each other step appears by its name."""
        words = [
            *map(repr, self.args),
            *(f"{key}={value!r}" for key, value in self.options.items()),
        ]
        return f"{self} = {self.owner}.{self.method}({', '.join(words)})"

    @cached_property
    def needs(self) -> list[Step]:
        """The owner, and every step among the arguments and the options."""
        steps = [self.owner]
        # This is called only to visit each step, so the copy that it returns is not used.
        _replaced((self.args, self.options), steps.append)
        return steps

    @cached_property
    def key(self) -> Hashable:
        """The line and the keys of all that it needs, so that equal calls share a cached value."""
        return self.line, *(step.key for step in self.needs)


class Memory:
    """Runs steps, and keeps the latest results. A result's warnings are given at every use."""

    def __init__(self) -> None:
        # Each result with the warnings that making it gave, from least to most recently used.
        self._kept: OrderedDict[Hashable, tuple[Any, list]] = OrderedDict()

    def value(self, step: Step) -> Any:
        """Return a step's value, running it and the steps that it needs unless they are cached."""
        if isinstance(step, Opened):
            return step.value
        assert isinstance(step, Call)
        call = self.prepared(step)
        return self.kept(step.key, call)

    def arguments(self, step: Call) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
        """The owner, the arguments and the options, with a value in place of each step."""
        return _replaced((step.owner, step.args, step.options), self.value)

    def prepared(self, step: Call) -> Callable[..., Any]:
        """A function that makes the step's call, with any further keywords."""
        owner, args, options = self.arguments(step)
        method_of = operator.attrgetter(step.method)  # it follows dots, as in "neutral.plot.map"
        return lambda **more: method_of(owner)(*args, **options, **more)

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """The result of ``make``, cached under ``key``. Its warnings are issued again each time.

        When the cache is full, the result that was used least recently is dropped.
        """
        if key not in self._kept:
            with warnings.catch_warnings(record=True) as caught:
                self._kept[key] = make(), caught
        self._kept.move_to_end(key)
        result, caught = self._kept[key]
        while len(self._kept) > _MOST_KEPT:
            self._kept.popitem(last=False)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        return result


def _replaced(given: Any, replace: Callable[[Step], Any]) -> Any:
    """A copy of nested tuples and mappings, with ``replace(step)`` in place of each `Step`."""
    if isinstance(given, Step):
        return replace(given)
    if isinstance(given, Mapping):
        return {key: _replaced(value, replace) for key, value in given.items()}
    if isinstance(given, tuple):
        return tuple(_replaced(value, replace) for value in given)
    return given
