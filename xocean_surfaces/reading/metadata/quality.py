"""Observations: quality flags, and Argo's adjusted values.

A value is kept only if its flag calls it usable or unchecked. A missing flag is unchecked.

A flag is a variable that holds a quality code for each value, or each cast, of another variable. A
scheme is a table of what the codes mean, such as Argo's or WOCE's. A producer is a model or data
product, and `producers` lists the schemes that each uses. Names are compared in `squashed` form,
which keeps only their letters and digits, in lower case. `apply_one` runs a NumPy function on
variables, lazily if they are in dask.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError, choices
from ...run import Output, apply_one
from .. import producers
from . import cf, text
from .evidence import attribute, matches, squashed

# Words in the meaning of a code which say that the value is good, or that it was never checked.
_USABLE = (
    r"good|accept(ed|able)|pass(ed)?|ok(ay)?|valid|correct(ed)?|usable|normal|nominal|measured|"
    r"excellent|best|fair|interpolated|estimated|changed|adjusted|modified|despiked|replicate|"
    r"chromatographic|below detection|no problems?|real time|delayed mode"
)
_UNCHECKED = (
    r"no (qc|flag|quality)|noqc|unchecked|unknown$|unevaluated|raw|"
    r"not (evaluated|checked|performed|calibrated|tested|assessed|applied)"
)
_DENIAL = r"not|no|non|bad|fail(ed)?"  # as in "not good" and "bad, but can be corrected"
# How the name of a flag ends or begins, as in "PSAL_QC" or "flag_salinity".
_GENERAL_ENDINGS = "qc", "flag", "flags", "qf", "qcflag", "quality", "qualitycontrol", "qualityflag"
_BEGINNINGS = "qc", "flag", "qf", "quality"
# Ocean Data View's "QV:scheme", which may be followed by ".1" or by ":column".
_ODV_NAME = r"(?i)qv:(\w+)(\.\d+|:.+)?"
# Argo's codes, which OceanSITES, Copernicus, the EN profiles and SeaDataNet also use.
_ARGO_USABLE = 0, 1, 2, 5, 6, 7, 8
_ARGO_TABLE = "argo|oceansites|copernicus|seadatanet|imos|og-?1|ego"
FLAGGED_BY = "flagged_by"  # an attribute that names a flag; ancillary_variables allows no spaces
GOOD_FLAGS = "neutral_good_flags"  # the attribute that holds the setting
_REJECTED = 4  # Argo's code for bad data
_ARGO_FILL = 99999
_PLAUSIBLE_FILLS = range(-999, 256)  # of a flag; this excludes NaN, which has no integer value


class _Rule(NamedTuple):
    """The codes that leave a value usable; or, for a flag of bits, the bits that do not."""

    usable: tuple[int, ...] = ()
    rejecting_bits: int | None = None


def observed(ds: xr.Dataset, name: Hashable, dim: Hashable, *, exactly: bool) -> xr.Variable:
    """A variable with NaN where its flags reject it.

    If it is one of Argo's adjusted variables, a profile with no adjusted values takes the raw ones
    instead. That is not done if ``exactly`` is true, which means that the user chose this variable
    by name. ``dim`` is the vertical dimension.
    """
    values = masked_by_flags(ds, name)
    raw_name = _raw_name(ds, name)
    if exactly or raw_name is None:
        return values
    adjusted = ds.variables[name]
    has_adjusted = (adjusted.notnull() & (abs(adjusted) < _ARGO_FILL)).any(dim)
    # Values rejected in delayed mode are missing too, but the raw ones must not replace them.
    for flag_name in flags_of(ds, name):
        rejected = apply_one(_codes, {"flags": ds.variables[flag_name]}) == _REJECTED
        has_adjusted = has_adjusted | (rejected.any([dim]) if dim in rejected.dims else rejected)
    return values.where(has_adjusted, masked_by_flags(ds, raw_name))


def masked_by_flags(
    ds: xr.Dataset, name: Hashable, values: xr.Variable | None = None, also: Sequence[Hashable] = ()
) -> xr.Variable:
    """The variable ``name``, or ``values`` in its place, with NaN where its flags reject it.

    ``also`` names further flag variables to apply.
    """
    values = ds.variables[name] if values is None else values
    values = xr.Variable(values.dims, values.data)
    for flag_name in (*flags_of(ds, name, values.dims), *also):
        flags = ds.variables[flag_name]
        rule = _rule(ds, flag_name, name)
        values = values.where(
            apply_one(_is_usable, {"flags": flags}, Output(dtype=bool), rule=rule)
        )
    return values


def flags_of(
    ds: xr.Dataset, name: Hashable, dims: Sequence[Hashable] | None = None
) -> list[Hashable]:
    """The names of the variables that flag this one's values, or whole casts of it.

    A flag is recognised by its name, or by an attribute of the variable that refers to it. It must
    have no dimensions but ``dims``, which are the variable's own if None.
    """
    stem = squashed(name)
    flag_names = {stem + ending for ending in (*_GENERAL_ENDINGS, *_usable_by_ending())}
    flag_names |= {beginning + stem for beginning in _BEGINNINGS}
    if stem.startswith("g2") or len(stem) > 4:
        flag_names.add(stem + "f")  # as GLODAP names its flags: "G2salinityf", "salinityf"
    # Argo grades whole profiles in "PROFILE_PSAL_QC", which also serves "PSAL_ADJUSTED".
    flag_names.add(f"profile{re.sub('(corrected|adjusted)$', '', stem)}qc")
    ancillary = cf.linked(ds, name, "ancillary_variables") if name in ds.variables else []
    table_flag = ds.variables[name].attrs.get(FLAGGED_BY) if name in ds.variables else None
    return [
        other
        for other, flags in ds.variables.items()
        if (
            squashed(other) in flag_names
            or other == table_flag
            or (other in ancillary and is_flag(flags))
        )
        # In GLODAP, "qc" marks a crossover analysis and not the quality of a value.
        and not (squashed(other) == stem + "qc" and is_glodap(ds))
        and set(flags.dims) <= set(ds.variables[name].dims if dims is None else dims)
    ]


def is_flag(variable: xr.Variable) -> bool:
    """Whether a variable has the attributes of a CF flag."""
    return bool({"flag_values", "flag_masks"} & variable.attrs.keys())


def is_named_as_flag(name: Hashable) -> bool:
    """Whether a name is like a flag's, such as "PSAL_QC" or "QV:ODV"."""
    return subject_of_flag(name) != squashed(name)


def subject_of_flag(name: Hashable) -> str:
    """The quantity that a flag is named after: "psal" for "PSAL_QC".

    A name that is not a flag's is returned whole, in `squashed` form. An ODV flag gives "".
    """
    if re.fullmatch(_ODV_NAME, str(name).strip()):
        return ""
    endings = "|".join((*_GENERAL_ENDINGS, *_usable_by_ending()))
    beginnings = "|".join(_BEGINNINGS)
    bare = squashed(re.sub(r"\.\d+$", "", str(name)))  # pandas adds ".1" to a repeated name
    subject = re.sub(f"({endings})$", "", bare)
    if matches(f"({beginnings})_.+", name):
        subject = re.sub(f"^({beginnings})(code|value)?", "", subject)
    return squashed(name) if subject == bare else subject


def is_glodap(ds: xr.Dataset) -> bool:
    """Whether the dataset is GLODAP's, judging by the name of its salinity's flag."""
    return any(matches("(g2)?salinityf", name) for name in ds.variables)


def notes(ds: xr.Dataset, name: Hashable, *, exactly: bool) -> list[str]:
    """What `observed` does to this variable with the same ``exactly``, as phrases for a report."""
    raw = None if exactly else _raw_name(ds, name)
    flags = flags_of(ds, name)
    remarks = []
    if raw:
        remarks.append(f"{raw} where not adjusted")
    if flags:
        remarks.append(f"masked by {', '.join(map(str, flags))}")
    return remarks


def _raw_name(ds: xr.Dataset, name: Hashable) -> Hashable | None:
    """The unadjusted variable that goes with one of Argo's adjusted ones, if there is one."""
    raw = re.sub("_adjusted$", "", str(name), flags=re.IGNORECASE)
    return raw if raw != name and raw in ds.variables else None


@functools.cache
def _usable_by_ending() -> dict[str, list[int]]:
    """The usable codes of each known flag scheme, by the ending of its flags' names."""
    return {
        ending: codes
        for producer in producers.PRODUCERS
        for ending, codes in producer.usable_flags.items()
    }


def _usable_in_scheme(ds: xr.Dataset, name: Hashable, flagged: Hashable) -> Sequence[int]:
    """The usable codes of the flag ``name``, which does not give their meanings.

    The user's setting comes first. Next is a scheme known from the flag's name, and then Argo's, if
    anything points to it. Otherwise it is an error, whose message names ``flagged``, the variable
    that the flag belongs to.
    """
    for variable in ds.variables.values():
        if (stated := variable.attrs.get(GOOD_FLAGS, "none")) != "none":
            return [int(code) for code in re.findall(r"\d+", str(stated))]
    odv = re.fullmatch(_ODV_NAME, str(name).strip())
    scheme = f"qv{odv[1].lower()}" if odv else squashed(name)
    for ending, usable in _usable_by_ending().items():
        if scheme.endswith(ending):
            return usable
    if is_glodap(ds) and scheme.endswith("f"):
        return 0, 2  # approximated, and good
    conventions = f"{attribute(ds.variables[name], 'conventions')} {producers.description(ds)}"
    is_argo = any(producer.argo_flags for producer in producers.recognised(ds))
    is_argo |= str(name).endswith("_QC") or matches("position_qc", name)  # Argo's own names
    flags = ds.variables[name]
    # Flags such as "good" and "bad" are judged by their words, so any scheme will do for them.
    are_words = text.is_text(flags) and not text.holds_numbers(flags)
    if is_argo or are_words or re.search(rf"\b({_ARGO_TABLE})", conventions):
        return _ARGO_USABLE
    raise OceanError(
        f"{name!r} seems to flag the quality of {flagged!r}, but nothing says what its codes mean. "
        "List those of the values to keep:",
        *choices(
            {
                Configure(good_flags="0,1,2"): "Argo, OceanSITES and SeaDataNet",
                Configure(good_flags="2,6"): "WOCE",
            }
        ),
    )


def _rule(ds: xr.Dataset, name: Hashable, flagged: Hashable) -> _Rule:
    """Which codes are usable, from the flag's flag_meanings or else from its known scheme.

    ``name`` is the flag, and ``flagged`` is the variable that it belongs to.
    """
    flags = ds.variables[name]
    meanings = attribute(flags, "flag_meanings").split()
    by_bits = "flag_values" not in flags.attrs
    listed = np.ravel(flags.attrs.get("flag_masks" if by_bits else "flag_values", ())).tolist()
    # The codes may be numbers or one string. Take the whole numbers, but not the 0 of "1.0". Up to
    # 18 digits fit in 64 bits.
    codes = [int(code) for code in re.findall(r"(?<![\d.])-?\d{1,18}", str(listed))]
    if not meanings or len(meanings) != len(codes):
        return _Rule(tuple(_usable_in_scheme(ds, name, flagged)))
    usable = [code for code, meaning in zip(codes, meanings, strict=True) if _means_usable(meaning)]
    if by_bits:
        rejecting_masks = set(codes) - set(usable)
        return _Rule(rejecting_bits=int(np.bitwise_or.reduce([0, *rejecting_masks])))
    stated_fills = np.ravel(flags.attrs.get("_FillValue", ()))
    fills = [int(fill) for fill in stated_fills if fill in _PLAUSIBLE_FILLS]
    # Zero and the fill value mean "not checked", unless the flag gives them a meaning of its own.
    unchecked = {0, *fills} - set(codes)
    return _Rule(tuple({*usable, *unchecked}))


def _means_usable(meaning: str) -> bool:
    """Whether the meaning of a code, such as "probably_good_data", says good or unchecked."""
    words = " ".join(re.findall("[a-z]+", meaning.lower()))
    if re.search(rf"\b({_UNCHECKED}|no problems?)\b", words):
        return True
    return bool(re.search(rf"\b({_USABLE})\b", words) and not re.search(rf"\b({_DENIAL})\b", words))


def _codes(flags: np.ndarray) -> np.ndarray:
    """Flags as numbers. A word that rejects a value is infinite, and any other text is NaN."""
    if flags.dtype.kind in "fiub":
        return flags.astype(float)
    distinct, inverse = np.unique(flags.astype(str), return_inverse=True)
    codes, non_numeric = text.parsed(distinct)
    codes = codes.copy()
    for i in non_numeric:  # a single letter is Argo's grade of a whole profile
        codes[i] = np.nan if len(distinct[i].strip()) == 1 or _means_usable(distinct[i]) else np.inf
    return codes[inverse].reshape(flags.shape)


def _is_usable(flags: np.ndarray, rule: _Rule) -> np.ndarray:
    """True where the flags leave a value usable, as a missing flag always does."""
    codes = _codes(flags)
    if rule.rejecting_bits is not None:
        # A missing flag sets no bit. A rejecting word becomes -1, which sets them all.
        bits = np.nan_to_num(codes, posinf=-1).astype(np.int64)
        return (bits & rule.rejecting_bits) == 0
    # A negative code is taken for a fill value.
    return np.isnan(codes) | (codes < 0) | np.isin(codes, rule.usable)
