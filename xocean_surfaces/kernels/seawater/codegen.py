"""Turning a table of coefficients, and its exact derivatives, into a function for numba.

The function is Python source with one operation a line and no loop, so that the loops of the
kernels that call it can be vectorised. ``print(source("teos10", ["", "s"]))`` shows one.
"""

from __future__ import annotations

import functools
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numba.extending import overload

from ..jit import INLINED, multiply_add
from .formula import TABLES, Formula, read_table

Term = str  # the name of a variable in the source, or a number


def evaluator(*derivatives: str) -> Callable[..., tuple[float, ...]]:
    """A function ``(formula, s, t, p)`` for kernels, giving a tuple of the named derivatives.

    ``""`` names the value itself, ``"s"`` its salinity derivative, ``"tp"`` a mixed one.
    """

    def evaluate(formula: Formula, s: float, t: float, p: float) -> tuple[float, ...]:
        raise TypeError("Only compiled kernels can evaluate a formula.")

    @overload(evaluate, jit_options=INLINED, strict=False)  # type: ignore[arg-type]
    def compiled(formula: Any, s: Any, t: Any, p: Any) -> Any:
        scope: dict[str, Any] = {"__name__": __name__, "sqrt": math.sqrt, "fma": multiply_add}
        exec(source(formula.table, derivatives), scope)
        return scope["evaluate"]

    vars(evaluate)["made_from"] = derivatives, _checksum()  # for the kernels' fingerprints
    return evaluate


@functools.cache
def _checksum() -> int:
    """A checksum of the tables and of the code that reads them, so that an edit recompiles."""
    paths = Path(__file__), TABLES.with_name("formula.py"), *sorted(TABLES.glob("*.json"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


def source(table: str, derivatives: Sequence[str]) -> str:
    """The source of the function ``evaluate(formula, s, t, p)`` for one table."""
    writer = _Writer(read_table(table))
    results = [writer.derivative(by) for by in derivatives]
    lines = [f"    {name} = {expression}" for expression, name in writer.lines.items()]
    return "\n".join(
        ["def evaluate(formula, s, t, p):", *lines, f"    return {', '.join(results)},"]
    )


class _Writer:
    """Writes the lines that evaluate one table at one point. No expression is written twice."""

    def __init__(self, table: dict[str, Any]) -> None:
        self.table = table
        self.lines: dict[str, Term] = {}
        physical = "s", "t", self._line("p * formula.per_dbar")
        self.reduced = [
            self._line(f"({x} + {float(offset)!r}) * {1 / scale!r}")
            for x, offset, scale in zip(physical, table["offsets"], table["scales"], strict=True)
        ]
        if table["salinity_root"]:
            self.reduced[0] = self._line(f"sqrt({self.reduced[0]})")
        self.top = "numerator"
        self.bottom = "denominator"
        if table["result"] == "specific_volume":  # the function always gives density
            self.top, self.bottom = self.bottom, self.top
        self.reciprocal = self._line(f"1.0 / {self._polynomial(self.bottom, '')}")

    def derivative(self, by: str) -> Term:
        """The derivative named by letters of "stp", from Leibniz's rule on top = f·bottom."""
        total = self._polynomial(self.top, by)
        for subset in range(1, 2 ** len(by)):
            on_bottom = "".join(letter for n, letter in enumerate(by) if subset >> n & 1)
            on_f = "".join(letter for n, letter in enumerate(by) if not subset >> n & 1)
            product = f"{self._polynomial(self.bottom, on_bottom)} * {self.derivative(on_f)}"
            total = self._line(f"{total} - {product}")
        return self._line(f"{total} * {self.reciprocal}")

    def _line(self, expression: str) -> Term:
        """The variable that holds an expression. A line is added for it if it is new."""
        return self.lines.setdefault(expression, f"x{len(self.lines)}")

    def _scaled(self, value: Term, factor: float) -> Term:
        return value if factor == 1 else self._line(f"{value} * {float(factor)!r}")

    def _polynomial(self, part: str, by: str) -> Term:
        """A derivative of the numerator or the denominator.

        Salinity is the outermost variable. It is differentiated term by term, because the
        polynomial may be in its square root, which may be zero.
        """
        scales = self.table["scales"]
        step = 2 if self.table["salinity_root"] else 1
        terms = {}
        for i in {term[1] for term in self.table[part]}:
            powers = [i - n * step for n in range(by.count("s"))]
            factor = math.prod(power / step / scales[0] for power in powers)
            if factor and (inner := self._coefficient(part, i, by.count("t"), by.count("p"))):
                terms[i - len(powers) * step] = self._scaled(inner, factor)
        value = self._horner(terms, self.reduced[0], 0) or "0.0"
        for _ in range(by.count("p")):
            value = self._line(f"{value} * formula.per_dbar")
        t_factor = scales[1] ** -by.count("t")
        p_factor = scales[2] ** -by.count("p")
        return self._scaled(value, t_factor * p_factor * math.factorial(by.count("t")))

    def _coefficient(self, part: str, i: int, by_t: int, by_p: int) -> Term | None:
        """The coefficient of sⁱ. Pressure is innermost, so a fixed one is lifted out of loops."""
        groups: dict[int, dict[int, Term | None]] = defaultdict(dict)
        for c, power, j, k in self.table[part]:
            if power == i and k >= by_p:
                factor = math.perm(k, by_p)
                number = self._scaled(c, factor) if isinstance(c, str) else repr(float(c * factor))
                groups[j][k - by_p] = number
        terms = {j: self._horner(group, self.reduced[2], 0) for j, group in groups.items()}
        return self._horner(terms, self.reduced[1], by_t)

    def _horner(self, terms: Mapping[int, Term | None], x: Term, order: int) -> Term | None:
        """The Taylor coefficient of this order at x, by Horner's rule; None if it is zero.

        Each order is made from the partial sums of the one before, so a value and its derivatives
        share their lines.
        """
        lowest = min([0, *terms])
        sums = [terms.get(power) for power in range(max(terms, default=0), lowest - 1, -1)]
        for _ in range(order + 1):
            for n in range(1, len(sums)):
                if sums[n - 1] and sums[n]:
                    sums[n] = self._line(f"fma({sums[n - 1]}, {x}, {sums[n]})")
                elif sums[n - 1]:
                    sums[n] = self._line(f"{sums[n - 1]} * {x}")
            value = sums.pop() if sums else None
        for _ in range(-lowest):
            value = self._line(f"{value} / {x}")
        return value
