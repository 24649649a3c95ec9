"""Observations: quality flags, and Argo's adjusted values."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..core.apply import Output, apply_one
from .evidence import attribute

_BAD_WORDS = r"bad|questionable|suspect|doubtful|fail|missing|not_reported|not_sampled"
_BAD_CODES = 3, 4, 9  # in Argo's table and in WOCE's alike
_REJECTED = 4


def observed(ds: xr.Dataset, name: Hashable, dim: Hashable, *, exactly: bool) -> xr.Variable:
    """A variable with its flagged values masked.

    A profile with no adjusted values takes the raw ones instead, unless ``exactly`` is true, which
    means that the user chose this variable by name.
    """
    values = unflagged(ds, name)
    raw = _raw_name(ds, name)
    if exactly or raw is None:
        return values
    adjusted = ds.variables[name]
    present = (adjusted.notnull() & (abs(adjusted) < 99999)).any(dim)
    for flags in flags_of(ds, name):  # values rejected in delayed mode are blank
        rejected = _flagged(ds.variables[flags], (_REJECTED,))
        present = present | (rejected.any([dim]) if dim in rejected.dims else rejected)
    return values.where(present, unflagged(ds, raw))


def unflagged(ds: xr.Dataset, name: Hashable, *also: Hashable) -> xr.Variable:
    variable = ds.variables[name]
    values = xr.Variable(variable.dims, variable.data)
    for flags in (*flags_of(ds, name), *also):
        values = values.where(~_flagged(ds.variables[flags], _bad_codes(ds.variables[flags])))
    return values


def _flagged(flags: xr.Variable, codes: tuple[int, ...]) -> xr.Variable:
    inputs = {"flags": flags.to_base_variable()}
    return apply_one(_is_bad, inputs, Output(dtype=bool), codes=codes)


def flags_of(ds: xr.Dataset, name: Hashable) -> list[Hashable]:
    variable, found = ds.variables[name], []
    usual = [f"{name}_{ending}".lower() for ending in ("qc", "flag_w", "quality_control")]
    listed = attribute(variable, "ancillary_variables").split()
    for other, flags in ds.variables.items():
        lowered = str(other).lower()
        stated = lowered in listed and "flag_values" in flags.attrs
        if (stated or lowered in usual) and set(flags.dims) <= set(variable.dims):
            found.append(other)
    return found


def notes(ds: xr.Dataset, name: Hashable, *, exactly: bool) -> list[str]:
    """What ``observed`` does to this variable, in words."""
    raw, flags = None if exactly else _raw_name(ds, name), flags_of(ds, name)
    possible_notes = {
        f"{raw} where not adjusted": raw,
        f"masked by {', '.join(map(str, flags))}": flags,
    }
    return [note for note, applies in possible_notes.items() if applies]


def _raw_name(ds: xr.Dataset, name: Hashable) -> Hashable | None:
    raw = re.sub("_adjusted$", "", str(name), flags=re.IGNORECASE)
    return raw if raw != name and raw in ds.variables else None


def _bad_codes(flags: xr.Variable) -> tuple[int, ...]:
    meanings, codes = attribute(flags, "flag_meanings").split(), flags.attrs.get("flag_values", ())
    codes = re.findall(r"\d+", codes) if isinstance(codes, str) else np.ravel(codes)
    if not meanings or len(meanings) != len(codes):
        return _BAD_CODES
    bad = "^(?!accepted$)" if "accepted" in meanings else _BAD_WORDS  # WOD lists each failed test
    return tuple(int(c) for c, m in zip(codes, meanings, strict=True) if re.search(bad, m))


def _is_bad(flags: np.ndarray, codes: tuple[int, ...]) -> np.ndarray:
    if flags.dtype.kind in "OSU":
        return np.isin(flags.astype("S1"), [str(code).encode() for code in codes])
    return np.isin(flags, codes)
