"""Rational functions of salinity, temperature and pressure, read from ``tables/``.

A table lists terms ``[c, i, j, k]``, each meaning c·sⁱ·tʲ·pᵏ, where s, t and p are the inputs
plus ``offsets``, over ``scales``, and s is then a square root if ``salinity_root``. Derivatives
are exact, and everything is written out as straight-line machine code, which
compiles at once and vectorises.
"""

from __future__ import annotations

import functools
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

TABLES = Path(__file__).parent / "tables"


@functools.cache
def read_table(name: str) -> dict[str, Any]:
    return json.loads((TABLES / f"{name}.json").read_text(encoding="utf-8"))


class _FormulaType(types.Type):
    """Each table is a type, so a kernel is compiled for the one formula that it is given."""

    def __init__(self, table: str) -> None:
        self.table = table
        super().__init__(f"Formula({table})")


_formula_type = functools.cache(_FormulaType)


class Kinds(NamedTuple):
    """The salinity and temperature that a formula takes.

    ``from_potential`` names the table that gives its own version of Conservative Temperature.
    """

    salinity: str
    temperature: str
    from_potential: str | None = None


@dataclass(frozen=True)
class Formula:
    """A table, as a value that kernels accept. Its third input is pressure times ``per_dbar``."""

    table: str
    per_dbar: float = 1.0

    @property
    def _numba_type_(self) -> _FormulaType:
        return _formula_type(self.table)

    @property
    def kinds(self) -> Kinds:
        return Kinds(*(self[key] for key in Kinds._fields))

    def __getitem__(self, key: str) -> Any:
        return read_table(self.table).get(key)


@register_model(_FormulaType)
class _FormulaModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _FormulaType) -> None:
        super().__init__(manager, numba_type, ir.DoubleType())


@unbox(_FormulaType)
def _unbox(_: _FormulaType, formula: Any, context: Any) -> NativeValue:
    boxed = context.pyapi.object_getattr_string(formula, "per_dbar")
    value = context.pyapi.float_as_double(boxed)
    context.pyapi.decref(boxed)
    return NativeValue(value)


class _Writer:
    """Writes the instructions that evaluate one table at one point."""

    def __init__(self, builder: ir.IRBuilder, table: dict[str, Any], inputs: Sequence[Any]):
        self.builder, self.table = builder, table
        self.written: dict[tuple[str, ...], Any] = {}
        self.per_dbar, s, t, p = inputs
        physical = s, t, builder.fmul(p, self.per_dbar)
        self.reduced = [
            builder.fmul(builder.fadd(x, _number(offset)), _number(1 / scale))
            for x, offset, scale in zip(physical, table["offsets"], table["scales"], strict=True)
        ]
        if table["salinity_root"]:
            self.reduced[0] = self._call("llvm.sqrt", self.reduced[0])
        self.top, self.bottom = "numerator", "denominator"
        if table["result"] == "specific_volume":  # always answer in density
            self.top, self.bottom = self.bottom, self.top
        self.reciprocal = builder.fdiv(_number(1.0), self._polynomial(self.bottom, ""))
        self.known: dict[str, Any] = {}

    def derivative(self, by: str) -> Any:
        """The derivative named by letters of "stp", from Leibniz's rule on top = f·bottom."""
        if by not in self.known:
            builder, total = self.builder, self._polynomial(self.top, by)
            for choice in range(1, 2 ** len(by)):
                chosen = "".join(x for n, x in enumerate(by) if choice >> n & 1)
                others = "".join(x for n, x in enumerate(by) if not choice >> n & 1)
                term = builder.fmul(self._polynomial(self.bottom, chosen), self.derivative(others))
                total = builder.fsub(total, term)
            self.known[by] = builder.fmul(total, self.reciprocal)
        return self.known[by]

    def _polynomial(self, part: str, by: str) -> Any:
        """Salinity is outermost, and differentiated term by term: it may be a root, and zero."""
        step = 2 if self.table["salinity_root"] else 1
        terms = {}
        for i in {term[1] for term in self.table[part]}:
            powers = [i - n * step for n in range(by.count("s"))]
            factor = math.prod(power / step / self.table["scales"][0] for power in powers)
            if factor and (inner := self._in_temperature(part, i, by.count("t"), by.count("p"))):
                inner = inner if factor == 1 else self.builder.fmul(inner, _number(factor))
                terms[i - len(powers) * step] = inner
        value = self._horner(terms, self.reduced[0], 0) or _number(0.0)
        for _ in range(by.count("p")):
            value = self.builder.fmul(value, self.per_dbar)
        t, p = (self.table["scales"][n] ** -by.count(x) for n, x in ((1, "t"), (2, "p")))
        factor = t * p * math.factorial(by.count("t"))
        return value if factor == 1 else self.builder.fmul(value, _number(factor))

    def _in_temperature(self, part: str, i: int, order: int, by_p: int) -> Any:
        """The coefficient of sⁱ. Pressure is innermost, so a fixed one is lifted out of loops."""
        groups: dict[int, dict[int, Any]] = defaultdict(dict)
        for c, power, j, k in self.table[part]:
            if power == i and k >= by_p:
                groups[j][k - by_p] = _number(c * math.perm(k, by_p))
        terms = {j: self._horner(group, self.reduced[2], 0) for j, group in groups.items()}
        return self._horner(terms, self.reduced[1], order)

    def _horner(self, terms: dict[int, Any], x: Any, order: int) -> Any:
        """A Taylor coefficient at x, by repeated division; None for zero.

        Each order is made from the partial sums of the last, and what a value and its
        derivatives have in common is written once, so each coefficient is loaded only once.
        """
        lowest = min([0, *terms])
        sums = [terms.get(power) for power in range(max(terms, default=0), lowest - 1, -1)]
        for _ in range(order + 1):
            for n in range(1, len(sums)):
                if sums[n - 1] and sums[n]:
                    sums[n] = self._call("llvm.fmuladd", sums[n - 1], x, sums[n])
                elif sums[n - 1]:
                    sums[n] = self.builder.fmul(sums[n - 1], x)
            value = sums.pop() if sums else None
        for _ in range(-lowest):
            value = self.builder.fdiv(value, x)
        return value

    def _call(self, name: str, *args: Any) -> Any:
        double = ir.DoubleType()
        signature = ir.FunctionType(double, [double] * len(args))
        function = self.builder.module.declare_intrinsic(name, [double], signature)
        key = name, *(arg.get_reference() for arg in args)
        if key not in self.written:
            self.written[key] = self.builder.call(function, args)
        return self.written[key]


def _number(value: float) -> ir.Constant:
    return ir.Constant(ir.DoubleType(), value)


def evaluator(*derivatives: str) -> Any:
    """A function ``(formula, s, t, p)`` for kernels, giving a tuple of the named derivatives.

    ``""`` names the value itself, ``"s"`` its salinity derivative, ``"tp"`` a mixed one.
    """

    def evaluate(_: Any, formula: Any, s: Any, t: Any, p: Any) -> Any:
        def write(context: Any, builder: ir.IRBuilder, signature: Any, inputs: Any) -> Any:
            writer = _Writer(builder, read_table(formula.table), inputs)
            values = [writer.derivative(by) for by in derivatives]
            return context.make_tuple(builder, signature.return_type, values)

        real = types.float64
        return types.UniTuple(real, len(derivatives))(formula, real, real, real), write

    return intrinsic(evaluate)
