"""Turning a table of coefficients, and its exact derivatives, into a function for numba.

The function is Python source with one operation a line and no loop, so that the loops of the
kernels that call it can be vectorised. ``print(source("teos10", ["", "s"]))`` shows one.

A table describes a ratio of two polynomials, its "numerator" and "denominator". Each is a list of
terms ``[c, i, j, k]``, meaning c·sⁱ·tʲ·pᵏ. There s, t and p are the reduced variables: salinity,
temperature and pressure, each plus its offset and over its scale. With "salinity_root", s is the
square root of that. A derivative is named by one letter for each differentiation, as in "st".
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
        """Stand in for the function in Python. In a kernel, numba uses `compiled` instead."""
        raise TypeError("Only compiled kernels can evaluate a formula.")

    @overload(evaluate, jit_options=INLINED, strict=False)  # type: ignore[arg-type]
    def compiled(formula: Any, s: Any, t: Any, p: Any) -> Any:
        """Write the function for one table. numba calls this with the types of the arguments."""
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
    """The source of the function ``evaluate(formula, s, t, p)`` for the table of this name.

    The function returns a tuple of the named ``derivatives``, where "" is the value itself.
    """
    writer = _Writer(read_table(table))
    results = [writer.derivative(by) for by in derivatives]
    lines = [f"    {name} = {expression}" for expression, name in writer.lines.items()]
    return "\n".join(
        ["def evaluate(formula, s, t, p):", *lines, f"    return {', '.join(results)},"]
    )


class _Writer:
    """Writes the lines that evaluate one table at one point. No expression is written twice."""

    def __init__(self, table: dict[str, Any]) -> None:
        """Write the lines that all derivatives need: the reduced variables, and 1/bottom.

        ``table`` is the contents of a table's file. The function to evaluate is f = top/bottom.
        """
        self.table = table
        self.lines: dict[str, Term] = {}  # the variable that holds each expression, in order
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
        """The derivative named by letters of "stp", from Leibniz's rule on top = f·bottom.

        The derivative of top is a sum over all ways to share the letters between f and bottom. The
        term with all of them on f is the one wanted, so the others are subtracted.
        """
        total = self._polynomial(self.top, by)
        # Bit n of ``subset`` says whether letter n differentiates bottom.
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
        """The variable that holds ``value`` times a number. A factor of 1 needs no new line."""
        return value if factor == 1 else self._line(f"{value} * {float(factor)!r}")

    def _polynomial(self, part: str, by: str) -> Term:
        """The derivative ``by`` of the table's ``part``, which is "numerator" or "denominator".

        It is with respect to the physical variables, not the reduced ones. Salinity is the
        outermost variable. It is differentiated term by term, because the polynomial may be in its
        square root, which may be zero.
        """
        scales = self.table["scales"]
        # Each derivative by salinity lowers a power of its square root by 2.
        step = 2 if self.table["salinity_root"] else 1
        # The coefficient of each power of the reduced salinity, after differentiating.
        terms = {}
        salinity_powers = {term[1] for term in self.table[part]}
        for i in salinity_powers:
            powers = [i - n * step for n in range(by.count("s"))]
            factor = math.prod(power / step / scales[0] for power in powers)
            if factor and (inner := self._coefficient(part, i, by.count("t"), by.count("p"))):
                terms[i - len(powers) * step] = self._scaled(inner, factor)
        value = self._horner(terms, self.reduced[0], 0) or "0.0"
        for _ in range(by.count("p")):
            value = self._line(f"{value} * formula.per_dbar")
        # The chain rule for the scales. The factorial turns a Taylor coefficient into a derivative.
        t_factor = scales[1] ** -by.count("t")
        p_factor = scales[2] ** -by.count("p")
        return self._scaled(value, t_factor * p_factor * math.factorial(by.count("t")))

    def _coefficient(self, part: str, i: int, by_t: int, by_p: int) -> Term | None:
        """The coefficient of sⁱ in ``part``, differentiated in t and p; None if it is zero.

        It is differentiated ``by_p`` times in p, and is the Taylor coefficient of order ``by_t`` in
        t. Pressure is innermost, so that the compiler can lift a fixed pressure out of a loop.
        """
        # The coefficients by power of t, and then by power of p.
        groups: dict[int, dict[int, Term | None]] = defaultdict(dict)
        for c, power, j, k in self.table[part]:
            if power == i and k >= by_p:
                factor = math.perm(k, by_p)  # k·(k − 1)·…, from differentiating pᵏ
                # c is a number, or an expression in the formula's parameters.
                number = self._scaled(c, factor) if isinstance(c, str) else repr(float(c * factor))
                groups[j][k - by_p] = number
        terms = {j: self._horner(group, self.reduced[2], 0) for j, group in groups.items()}
        return self._horner(terms, self.reduced[1], by_t)

    def _horner(self, terms: Mapping[int, Term | None], x: Term, order: int) -> Term | None:
        """A polynomial's Taylor coefficient of this order at x; None if it is zero.

        ``terms`` maps each power of x to its coefficient, with None for zero. Order 0 is the value,
        and is the only order for which powers may be negative. Horner's rule makes each order from
        the partial sums of the one before, so a value and its derivatives share their lines.
        """
        lowest = min([0, *terms])
        # The coefficients from the highest power down. ``fma(a, b, c)`` is a·b + c.
        sums = [terms.get(power) for power in range(max(terms, default=0), lowest - 1, -1)]
        for _ in range(order + 1):
            for n in range(1, len(sums)):
                if sums[n - 1] and sums[n]:
                    sums[n] = self._line(f"fma({sums[n - 1]}, {x}, {sums[n]})")
                elif sums[n - 1]:
                    sums[n] = self._line(f"{sums[n - 1]} * {x}")
            value = sums.pop() if sums else None
        for _ in range(-lowest):  # the sums treated the lowest power as x⁰
            value = self._line(f"{value} / {x}")
        return value
