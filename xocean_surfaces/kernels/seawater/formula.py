"""Rational functions of salinity, temperature and pressure, read from ``tables/``.

A table lists terms ``[c, i, j, k]``, each meaning c·sⁱ·tʲ·pᵏ, where s, t and p are the inputs
plus ``offsets``, over ``scales``, and s is then a square root if ``salinity_root``. c is a
number, or an expression in the parameters of `Formula`.

A kernel is a function compiled by numba. The private classes here tell numba how to pass a
`Formula` to one: the table's name becomes part of the type, and the parameters are the data.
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
_PARAMETERS = "per_dbar", "density", "alpha", "beta"  # the fields of a Formula that kernels read


@functools.cache
def read_table(name: str) -> dict[str, Any]:
    """The contents of the table of this name, such as "teos10". The file is read only once."""
    return json.loads((TABLES / f"{name}.json").read_text(encoding="utf-8"))


class _FormulaType(types.Type):
    """Each table is a type, so a kernel is compiled for the one formula that it is given."""

    def __init__(self, table: str) -> None:
        """Make the numba type for the table of this name."""
        self.table = table
        super().__init__(f"Formula({table})")


_formula_type = functools.cache(_FormulaType)  # makes each table's type only once


class Kinds(NamedTuple):
    """The salinity and temperature that a formula takes.

    ``from_potential`` names the table that gives its own version of Conservative Temperature,
    from potential temperature. None means that it has no version of its own.
    """

    salinity: str
    temperature: str
    from_potential: str | None = None


@dataclass(frozen=True)
class Formula:
    """A table, as a value that kernels accept. Its third input is pressure times ``per_dbar``.

    ``per_dbar`` is 1 unless the table takes depth, when it may be the metres per dbar. ``density``,
    ``alpha`` and ``beta`` are the reference density and the thermal expansion and haline
    contraction coefficients of the linear table. Other tables ignore them.
    """

    table: str
    per_dbar: float = 1.0
    density: float = 1027.0
    alpha: float = 2e-4
    beta: float = 7.4e-4

    @property
    def _numba_type_(self) -> _FormulaType:
        """The type of this value in a kernel. numba looks for an attribute of this name."""
        return _formula_type(self.table)

    @property
    def kinds(self) -> Kinds:
        """The kinds of salinity and temperature that the table takes; None where it names none."""
        return Kinds(*(self[key] for key in Kinds._fields))

    def __getitem__(self, key: str) -> Any:
        """An entry of the table, such as "result" or "valid", or None if it has no such entry."""
        return read_table(self.table).get(key)


@register_model(_FormulaType)
class _FormulaModel(models.StructModel):
    """How a `Formula` is laid out in compiled code: a struct of its parameters."""

    def __init__(self, manager: Any, numba_type: _FormulaType) -> None:
        """Declare one float64 for each parameter. numba calls this, and supplies the arguments."""
        super().__init__(manager, numba_type, [(name, types.float64) for name in _PARAMETERS])


# Let kernels read the parameters as attributes, as in ``formula.alpha``.
for _name in _PARAMETERS:
    make_attribute_wrapper(_FormulaType, _name, _name)


@unbox(_FormulaType)
def _unbox(numba_type: _FormulaType, formula: ir.Value, context: Any) -> NativeValue:
    """Emit the code that copies a Python `Formula`'s parameters into the struct for a kernel.

    It follows numba's guide to extending it with a type. ``formula`` is the Python object, and
    ``context`` gives numba's code builder and Python's C interface.
    """
    native = cgutils.create_struct_proxy(numba_type)(context.context, context.builder)
    for name in _PARAMETERS:
        boxed = context.pyapi.object_getattr_string(formula, name)
        setattr(native, name, context.pyapi.float_as_double(boxed))
        context.pyapi.decref(boxed)  # release the reference that getattr returned
    return NativeValue(native._getvalue())
