"""Fields that are not stored, but made inside the task that uses them.

A total needs the density, its derivatives and the like at every point, but only while it sums them.
As variables, each would be a large array in memory, or several tasks in dask's graph. A `Deferred`
field is only a recipe. `apply` and `per_patch` read the variables that it is made from, and follow
the recipe for one block at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


@dataclass(frozen=True, eq=False)
class Recipe:
    """A call of ``function(**inputs, **options)`` on blocks of whole columns.

    Each block has the vertical as its last axis, of length 1 if it has no levels, and so has each
    array that the function returns.
    """

    function: Callable[..., Any]
    inputs: Mapping[str, Values | None]
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Deferred:
    """The result of a recipe; or with ``name``, one of the results that it returns by name."""

    recipe: Recipe
    name: str | None = None

    @property
    def variables(self) -> list[xr.Variable]:
        """The variables that it is made from in the end."""
        return variables_in(self.recipe.inputs.values())

    def with_variables(self, change: Callable[[xr.Variable], xr.Variable]) -> Deferred:
        """The same field, made from ``change`` of each of its variables."""
        inputs = {
            name: None if values is None else changed(values, change)
            for name, values in self.recipe.inputs.items()
        }
        return Deferred(replace(self.recipe, inputs=inputs), self.name)


Values = xr.Variable | Deferred


def defer(
    function: Callable[..., Any], inputs: Mapping[str, Values | None], **options: Any
) -> Deferred:
    """The array that ``function`` returns. `Recipe` says what it is given."""
    return Deferred(Recipe(function, inputs, options))


def variables_in(fields: Iterable[Values | None]) -> list[xr.Variable]:
    """The fields that are variables, and the variables that the others are made from."""
    variables = []
    for values in fields:
        if values is not None:
            variables += values.variables if isinstance(values, Deferred) else [values]
    return variables


def changed(values: Values, change: Callable[[xr.Variable], xr.Variable]) -> Values:
    """Select from a field, or rename its dimensions, whether or not it is deferred."""
    return values.with_variables(change) if isinstance(values, Deferred) else change(values)


class _Step(NamedTuple):
    """A recipe whose inputs and results are numbered."""

    function: Callable[..., Any]
    inputs: dict[str, int | None]
    options: Mapping[str, Any]
    results: dict[str | None, int]


class Plan:
    """Numbers some fields and all that they are made from. What several need is made once."""

    def __init__(self) -> None:
        self.variables: dict[int, tuple[xr.Variable, Hashable]] = {}  # each with its place
        self._steps: dict[Recipe, _Step] = {}
        self._wanted: set[int] = set()
        self._count = 0

    def add(self, values: Values, place: Hashable) -> int:
        """The number of a field. Its variables are all to be read at this ``place``."""
        number = self._number(values, place)
        self._wanted.add(number)
        return number

    def _number(self, values: Values, place: Hashable) -> int:
        if not isinstance(values, Deferred):
            for number, (known, known_place) in self.variables.items():
                if known is values and known_place == place:
                    return number
            self.variables[self._count] = values, place
            return self._next_number()
        recipe = values.recipe
        if recipe not in self._steps:
            inputs = {
                name: None if source is None else self._number(source, place)
                for name, source in recipe.inputs.items()
            }
            self._steps[recipe] = _Step(recipe.function, inputs, recipe.options, {})
        results = self._steps[recipe].results
        if values.name not in results:
            results[values.name] = self._next_number()
        return results[values.name]

    def _next_number(self) -> int:
        self._count += 1
        return self._count - 1

    def steps(self) -> Steps:
        names = {number: f"variable {number}" for number in self.variables}
        return Steps(names, list(self._steps.values()), sorted(self._wanted))


class Steps(NamedTuple):
    """A plan without its variables, as a task gets it. ``names`` has the variables' keywords."""

    names: dict[int, str]
    steps: list[_Step]
    wanted: list[int]

    def follow(self, keywords: dict[str, Any]) -> dict[int, np.ndarray]:
        """The wanted fields by number. The variables' blocks are taken out of ``keywords``."""
        blocks = {number: keywords.pop(name) for number, name in self.names.items()}
        for position, step in enumerate(self.steps):
            inputs = {name: None if n is None else blocks[n] for name, n in step.inputs.items()}
            made = step.function(**inputs, **step.options)
            blocks |= {n: made if name is None else made[name] for name, n in step.results.items()}
            later = self.steps[position + 1 :]
            needed = {*self.wanted, *(n for other in later for n in other.inputs.values())}
            blocks = {number: block for number, block in blocks.items() if number in needed}
        return blocks


def expanded(
    function: Callable[..., Any],
    inputs: Mapping[str, Values | None],
    core: Mapping[str, Sequence[Hashable]],
) -> tuple[Callable[..., Any], dict[str, xr.Variable | None], dict[str, Sequence[Hashable]]]:
    """The same call, with variables and their core dimensions in the place of deferred inputs."""
    plan = Plan()
    numbers = {}
    variables: dict[str, xr.Variable | None] = {}
    core = dict(core)
    for name, values in inputs.items():
        if isinstance(values, Deferred):
            numbers[name] = plan.add(values, tuple(core[name]))
        else:
            variables[name] = values
    if not numbers:
        return function, variables, core
    steps = plan.steps()
    sources: dict[str, xr.Variable | None] = {}
    for number, (variable, dims) in plan.variables.items():
        sources[steps.names[number]] = variable
        core[steps.names[number]] = dims  # type: ignore[assignment]
    return _AfterSteps(function, steps, numbers), sources | variables, core


class _AfterSteps:
    """A function that first makes its deferred inputs."""

    def __init__(self, function: Callable[..., Any], steps: Steps, numbers: dict[str, int]) -> None:
        self.function = function
        self.steps = steps
        self.numbers = numbers
        self.__name__ = function.__name__

    def __call__(self, **keywords: Any) -> Any:
        blocks = self.steps.follow(keywords)
        return self.function(**{name: blocks[n] for name, n in self.numbers.items()}, **keywords)
