"""Fields that are not stored, but made inside the task that uses them.

A total, such as a census, needs the density, its derivatives and the like at every point, but only
while it sums them. As variables, each would be a large array in memory, or several tasks in dask's
graph. A `Deferred` field is only a recipe. `apply` and `per_patch` read the variables that it is
made from, and follow the recipe for one block at a time. A block is the part of an array that one
task holds. A field is a variable or a `Deferred` field, and a step is one recipe of a `Plan`.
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
    """A field that a recipe computes. ``name`` picks one result, if the recipe returns several."""

    recipe: Recipe
    name: str | None = None

    @property
    def variables(self) -> list[xr.Variable]:
        """The stored variables that it is computed from, through any nested recipes."""
        return variables_in(self.recipe.inputs.values())

    def with_variables(self, change: Callable[[xr.Variable], xr.Variable]) -> Deferred:
        """The same recipe, with ``change`` applied to each of its variables."""
        inputs = {
            name: None if values is None else changed(values, change)
            for name, values in self.recipe.inputs.items()
        }
        return Deferred(replace(self.recipe, inputs=inputs), self.name)


Values = xr.Variable | Deferred


def defer(
    function: Callable[..., Any], inputs: Mapping[str, Values | None], **options: Any
) -> Deferred:
    """A field that is computed as ``function(**inputs, **options)`` when a task needs it."""
    return Deferred(Recipe(function, inputs, options))


def variables_in(fields: Iterable[Values | None]) -> list[xr.Variable]:
    """The fields that are variables, and the variables that the others are made from."""
    variables = []
    for values in fields:
        if values is not None:
            variables += values.variables if isinstance(values, Deferred) else [values]
    return variables


def changed(values: Values, change: Callable[[xr.Variable], xr.Variable]) -> Values:
    """Apply ``change``, such as a selection, to a variable or to those of a deferred field."""
    return values.with_variables(change) if isinstance(values, Deferred) else change(values)


class _Step(NamedTuple):
    """A recipe whose inputs and results are numbered.

    An input of None is passed as None. A result under the key None is the whole return value.
    """

    function: Callable[..., Any]
    inputs: dict[str, int | None]
    options: Mapping[str, Any]
    results: dict[str | None, int]


class Plan:
    """Orders the recipes behind some fields, so that a shared input is read or computed only once.

    Every variable and result gets a number. A variable also has a place, which says how it is to be
    read: its core dimensions in `apply`, or its grid points and vertical dimension in `per_patch`.
    """

    def __init__(self) -> None:
        """Start an empty plan. ``_wanted`` will hold the numbers of the fields asked for."""
        self.variables: dict[int, tuple[xr.Variable, Hashable]] = {}  # each with its place
        self._steps: dict[tuple[Recipe, Hashable], _Step] = {}  # by recipe and place
        self._wanted: set[int] = set()
        self._count = 0  # how many numbers have been given out

    def add(self, values: Values, place: Hashable) -> int:
        """Ask for a field, and return its number. Its variables are all read at this ``place``."""
        number = self._number(values, place)
        self._wanted.add(number)
        return number

    def _number(self, values: Values, place: Hashable) -> int:
        """The number of a field, which is added to the plan if it is new.

        A recipe's inputs are numbered before the recipe is added, so the steps are in an order in
        which they can be run.
        """
        if not isinstance(values, Deferred):
            for number, (known, known_place) in self.variables.items():
                if known is values and known_place == place:
                    return number
            self.variables[self._count] = values, place
            return self._next_number()
        recipe = values.recipe
        if (recipe, place) not in self._steps:
            inputs = {
                name: None if source is None else self._number(source, place)
                for name, source in recipe.inputs.items()
            }
            self._steps[recipe, place] = _Step(recipe.function, inputs, recipe.options, {})
        results = self._steps[recipe, place].results
        if values.name not in results:
            results[values.name] = self._next_number()
        return results[values.name]

    def _next_number(self) -> int:
        """Give out the next unused number, counting from 0."""
        self._count += 1
        return self._count - 1

    def steps(self) -> Steps:
        """The plan in the form that is sent to a task, with a keyword for each variable."""
        names = {number: f"variable {number}" for number in self.variables}
        return Steps(names, list(self._steps.values()), sorted(self._wanted))


class Steps(NamedTuple):
    """A plan without its variables, as a task gets it. ``names`` has the variables' keywords."""

    names: dict[int, str]
    steps: list[_Step]
    wanted: list[int]

    def follow(self, keywords: dict[str, Any]) -> dict[int, np.ndarray]:
        """Run the recipes, and return the wanted fields by number.

        The variables' blocks are removed from ``keywords``. Each intermediate array is dropped once
        no later step needs it.
        """
        blocks = {number: keywords.pop(name) for number, name in self.names.items()}
        for position, step in enumerate(self.steps):
            inputs = {name: None if n is None else blocks[n] for name, n in step.inputs.items()}
            result = step.function(**inputs, **step.options)
            for name, number in step.results.items():
                blocks[number] = result if name is None else result[name]
            later_steps = self.steps[position + 1 :]
            needed = {*self.wanted, *(n for later in later_steps for n in later.inputs.values())}
            blocks = {number: block for number, block in blocks.items() if number in needed}
        return blocks


def expanded(
    function: Callable[..., Any],
    inputs: Mapping[str, Values | None],
    core: Mapping[str, Sequence[Hashable]],
) -> tuple[Callable[..., Any], dict[str, xr.Variable | None], dict[str, Sequence[Hashable]]]:
    """Rewrite a call so that it has no deferred inputs: returns its function, inputs and core.

    The new inputs are the variables behind the deferred ones, and the new function runs the recipes
    before it calls the original.

    ``core`` has, for each input, the dimensions that the function works along. The variables behind
    a deferred input take its core dimensions.
    """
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
        """``numbers`` maps each deferred argument of ``function`` to its number in ``steps``."""
        self.function = function
        self.steps = steps
        self.numbers = numbers
        self.__name__ = function.__name__

    def __call__(self, **keywords: Any) -> Any:
        """Make the deferred arguments from their variables' blocks, and call the function."""
        blocks = self.steps.follow(keywords)  # this takes those blocks out of the keywords
        deferred_arguments = {name: blocks[number] for name, number in self.numbers.items()}
        return self.function(**deferred_arguments, **keywords)
