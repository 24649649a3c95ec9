"""Rational functions of salinity, temperature and pressure, read from ``tables/``.

A table lists terms ``[c, i, j, k]``, each meaning c·sⁱ·tʲ·pᵏ, where s, t and p are the inputs
plus ``offsets``, over ``scales``, and s is then a square root if ``salinity_root``. c is a
number, or an expression in the parameters of `Formula`.
"""

from __future__ import annotations

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, make_attribute_wrapper, models, register_model, unbox

TABLES = Path(__file__).parent / "tables"
_PARAMETERS = "per_dbar", "density", "alpha", "beta"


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
    """A table, as a value that kernels accept. Its third input is pressure times ``per_dbar``.

    ``density``, ``alpha`` and ``beta`` are the parameters of the linear table.
    """

    table: str
    per_dbar: float = 1.0
    density: float = 1027.0
    alpha: float = 2e-4
    beta: float = 7.4e-4

    @property
    def _numba_type_(self) -> _FormulaType:
        return _formula_type(self.table)

    @property
    def kinds(self) -> Kinds:
        return Kinds(*(self[key] for key in Kinds._fields))

    def __getitem__(self, key: str) -> Any:
        return read_table(self.table).get(key)


@register_model(_FormulaType)
class _FormulaModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: _FormulaType) -> None:
        super().__init__(manager, numba_type, [(name, types.float64) for name in _PARAMETERS])


for _name in _PARAMETERS:
    make_attribute_wrapper(_FormulaType, _name, _name)


@unbox(_FormulaType)
def _unbox(numba_type: _FormulaType, formula: ir.Value, context: Any) -> NativeValue:
    """Pass a `Formula` to a kernel, as in numba's guide to extending it with a type."""
    native = cgutils.create_struct_proxy(numba_type)(context.context, context.builder)
    for name in _PARAMETERS:
        boxed = context.pyapi.object_getattr_string(formula, name)
        setattr(native, name, context.pyapi.float_as_double(boxed))
        context.pyapi.decref(boxed)
    return NativeValue(native._getvalue())
