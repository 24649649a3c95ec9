"""Observations: quality flags, and Argo's adjusted values."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ..run import Output, apply_one
from . import cf
from .evidence import attribute

_BAD_WORDS = (
    r"bad|questionable|suspect|doubtful|fail|missing|not_reported|not_sampled|reject|invalid|"
    r"erroneous|unreliable|do_not_use|out_of_range"
)
_ENDINGS = (
    "qc",
    "flag_w",
    "quality_control",
    "flag",
    "qc_flag",
    "wodflag",
    "iquodflag",
    "wodprofileflag",
)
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


def unflagged(
    ds: xr.Dataset, name: Hashable, values: xr.Variable | None = None, also: Sequence[Hashable] = ()
) -> xr.Variable:
    """A variable, or other ``values`` that go by its name, masked where its flags reject it."""
    values = ds.variables[name] if values is None else values
    values = xr.Variable(values.dims, values.data)
    for flags in (*flags_of(ds, name, values.dims), *also):
        codes, bits = _bad_codes(flags, ds.variables[flags])
        values = values.where(~_flagged(ds.variables[flags], codes, bits))
    return values


def _flagged(flags: xr.Variable, codes: tuple[int, ...], bits: int = 0) -> xr.Variable:
    inputs = {"flags": flags.to_base_variable()}
    return apply_one(_is_bad, inputs, Output(dtype=bool), codes=codes, bits=bits)


def flags_of(ds: xr.Dataset, name: Hashable, dims: Sequence[Hashable] = ()) -> list[Hashable]:
    """The variables that flag this one's values, or whole casts of it."""
    own, is_here = str(name).lower(), name in ds.variables
    usual = {f"{own}_{ending}" for ending in _ENDINGS}
    usual.add(f"profile_{re.sub('_(corrected|adjusted)$', '', own)}_qc")
    listed = cf.linked(ds, name, "ancillary_variables") if is_here else []
    return [
        other
        for other, flags in ds.variables.items()
        if (str(other).lower() in usual or (other in listed and is_flag(flags)))
        and set(flags.dims) <= set(dims or ds.variables[name].dims if is_here else dims)
    ]


def is_flag(variable: xr.Variable) -> bool:
    return bool({"flag_values", "flag_masks"} & variable.attrs.keys())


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


def _bad_codes(name: Hashable, flags: xr.Variable) -> tuple[tuple[int, ...], int]:
    """The codes that reject a value, and the bits that do."""
    meanings, by_bits = attribute(flags, "flag_meanings").split(), "flag_values" not in flags.attrs
    listed = np.ravel(flags.attrs.get("flag_masks" if by_bits else "flag_values", ())).tolist()
    codes = [int(code) for code in re.findall(r"(?<![\d.])-?\d{1,18}", str(listed))]
    if not meanings or len(meanings) != len(codes):
        return tuple(range(1, 10)) if re.search("wod|iquod", str(name).lower()) else _BAD_CODES, 0
    words = "^(?!accepted$)" if "accepted" in meanings else _BAD_WORDS  # WOD lists each failed test
    bad = tuple(
        code for code, meaning in zip(codes, meanings, strict=True) if re.search(words, meaning)
    )
    return ((), int(np.bitwise_or.reduce([0, *bad]))) if by_bits else (bad, 0)


def _is_bad(flags: np.ndarray, codes: tuple[int, ...], bits: int) -> np.ndarray:
    if flags.dtype.kind in "OSU":
        return np.isin(flags.astype("S1"), [str(code).encode() for code in codes])
    return np.isin(flags, codes) | (np.nan_to_num(flags).astype(np.int64) & bits != 0)
