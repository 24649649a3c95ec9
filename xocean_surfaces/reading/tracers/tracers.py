"""Finding salinity and temperature, and their kinds.

Here a ``role`` is "salinity" or "temperature", and a kind is, for example, "practical" or
"potential". The evidence for a choice is the metadata that it rests on: "standard_name",
"long_name", "name", or `CONFIGURED` if the user made it. `Found` pairs a variable's name, or a
kind, with its evidence. A producer is a model or data product, and `producers.pattern(key)` is a
regular expression for the variable names that the producers list under that key.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping

import xarray as xr

from ...errors import Arrange, Configure, Merge, NoCastsError, OceanError, choices, listing
from ...kernels.seawater.screen import KELVIN
from .. import producers
from ..metadata import cf, conventions, quality, text, units
from ..metadata.conventions import TRACERS
from ..metadata.evidence import (
    CONFIGURED,
    Found,
    attribute,
    best_of,
    description,
    is_ragged,
    matches,
)
from ..producers import Producer, producer_of

# configure() sets this attribute so that the standard name overrides all other evidence.
CONFIRMED = "neutral_kind"
_T68_PER_T90 = 1.00024  # Saunders (1990)
# For each tracer, regular expressions for a part of its name or long name, and for its units.
_HINTS = {"salinity": ("sal", "psu|pss-?78|ppt"), "temperature": ("te?mp|theta", units.CELSIUS)}


def candidates(ds: xr.Dataset, role: str) -> dict[Hashable, str]:
    """The names of the variables that could be this tracer, each with its evidence.

    A numeric array qualifies by its standard name, by a long name that is "salinity" or
    "temperature" apart from filler words such as "sea water", or by its name. Errors, flags and
    other ancillary variables are left out.
    """
    tracer = TRACERS[role]
    standard_names = cf.standard_names(ds)
    evidence_by_name = {}
    accepted_names = {tracer.generic, *(name for name, _ in tracer.kinds.values())}
    for name, variable in ds.variables.items():
        if name in ds.dims or variable.dtype.kind not in "fiu" or not variable.ndim:
            continue
        stated = standard_names.get(name, "")
        if stated in accepted_names:
            evidence = "standard_name"
        elif "_" in stated and stated != str(name).lower():  # it names another quantity
            continue
        elif re.sub(rf"\b({conventions.FILLER})\b", "", description(variable)).strip() == role:
            evidence = "long_name"
        elif _named_as(role, name):
            evidence = "name"
        else:
            continue
        if not matches(conventions.ANCILLARY, name):
            evidence_by_name[name] = evidence
    # A variable named like the other tracer may only have inherited this one's attributes.
    other_role = next(other for other in TRACERS if other != role)
    unambiguous = {
        name: why for name, why in evidence_by_name.items() if not _named_as(other_role, name)
    }
    return unambiguous or evidence_by_name


def _named_as(role: str, name: Hashable) -> bool:
    """Whether some producer uses this name for the tracer, or for one of its kinds."""
    return matches(producers.pattern(role, *TRACERS[role].kinds), name)


def _is_plausible(ds: xr.Dataset, role: str, name: Hashable) -> bool:
    """Whether anything in a variable's name, long name or units hints that it is this tracer.

    This loose test only chooses the variable that an error message suggests.
    """
    variable = ds.variables[name]
    words, spellings = _HINTS[role]
    hinted = re.search(words, f"{name} {description(variable)}".lower()) or units.spelt(
        variable, spellings
    )
    return bool(hinted and variable.ndim) and not matches(conventions.ANCILLARY, name)


def _require_usable(ds: xr.Dataset, name: Hashable) -> None:
    """Raise an error if a tracer is empty, holds text, or is in Fahrenheit."""
    variable = ds.variables[name]
    if empty := [dim for dim, size in variable.sizes.items() if not size]:
        raise OceanError(
            f"{name!r} has no entries along {listing(empty)}, so a table has no rows or a "
            "selection has missed. A slice must follow its coordinate's direction, sign and range, "
            "such as 0 to 360."
        )
    if variable.dtype.kind not in "fiu":
        text.as_numbers(name, variable.compute())  # raises if a cell is not a number
        raise OceanError(f"{name!r} holds text, not numbers. Convert it with .astype(float).")
    if units.spelt(variable, units.FAHRENHEIT):
        raise OceanError(
            f"{name!r} is in Fahrenheit. Convert it: ds[{name!r}] = "
            f"((ds[{name!r}] - 32) / 1.8).assign_attrs(ds[{name!r}].attrs, units='degC')"
        )


def choose(ds: xr.Dataset, named: Mapping[str, Hashable]) -> dict[str, Found]:
    """The salinity and the temperature to use, by role.

    ``named`` has the variables that the user chose, by role. Of the possible pairs, the best shares
    the most dimensions, then has the same dimensions, and then has the best salinity and the best
    temperature by `_ranks`. It is an error if a tracer is missing, if several pairs tie, or if the
    two are on different points.
    """
    options = {
        role: {named[role]: CONFIGURED} if role in named else candidates(ds, role)
        for role in TRACERS
    }
    for role, names in options.items():
        # With no candidate, a variable of the right name may hold text, which is worth reporting.
        for name in names or [name for name in ds.data_vars if _named_as(role, name)]:
            _require_usable(ds, name)
        if not names:
            # If there is no guess, the message shows "..." in place of a name.
            guess = next((name for name in ds.data_vars if _is_plausible(ds, role, name)), ...)
            raise OceanError(
                f"No {role} was found among {listing(list(ds.data_vars)[:30])}."
                f"{text.layout_hint(ds)} If one of them is the {role}, name it, as in: ",
                Configure(**{role: guess}),
                ". If it is in another file, merge the two first: ",
                Merge("other"),
                ".",
            )

    def dims(name: Hashable) -> set[Hashable]:
        return set(ds.variables[name].dims)

    salinities = options["salinity"]
    temperatures = options["temperature"]
    pairs = [(s, t) for s in salinities for t in temperatures if s != t]
    if not pairs:
        raise OceanError(f"{listing(salinities)} cannot be both the salinity and the temperature.")
    ranks = {role: _ranks(ds, role, options[role]) for role in TRACERS}

    def merit(pair: tuple[Hashable, Hashable]) -> tuple:
        """The sort key of a (salinity, temperature) pair; the highest is the best."""
        s, t = pair
        shared = len(dims(s) & dims(t)), dims(s) == dims(t)
        return shared, ranks["salinity"][s], ranks["temperature"][t]

    best = best_of(pairs, merit)
    if len(best) > 1:
        # The distinct salinities and the distinct temperatures among the tied pairs, in order.
        tied = {role: dict.fromkeys(pair[i] for pair in best) for i, role in enumerate(TRACERS)}
        raise OceanError(
            " ".join(
                f"{listing(tied_names)} could each be the {tied_role}."
                for tied_role, tied_names in tied.items()
                if len(tied_names) > 1
            )
            + " Choose one:",
            *choices({Configure(salinity=s, temperature=t): "" for s, t in best[:6]}),
        )
    s, t = best[0]
    if not (dims(s) <= dims(t) or dims(t) <= dims(s)):
        if is_ragged(ds):
            raise NoCastsError(
                f"{s!r} and {t!r} are ragged arrays of different lengths. Arrange them as "
                "profiles: ",
                Arrange(),
            )
        raise OceanError(_misalignment_message(ds, s, t))
    return {"salinity": Found(s, salinities[s]), "temperature": Found(t, temperatures[t])}


def _ranks(ds: xr.Dataset, role: str, options: Mapping[Hashable, str]) -> dict[Hashable, tuple]:
    """A sort key for each candidate for a tracer; the highest is the best.

    ``options`` maps each candidate's name to its evidence. The key has six criteria, in order of
    importance. The first two put a measurement before what is derived from it, so that its quality
    flags apply.
    """
    if len(options) == 1:
        return dict.fromkeys(options, ())
    claims = {name: _stated_kinds(role, name, ds.variables[name]) for name in options}
    # A candidate of no stated kind counts as "practical", which `order` lacks for a temperature.
    kinds = {
        name: str(stated[0].name) if stated else "practical" for name, stated in claims.items()
    }
    flagged_kinds = {kinds[name] for name in options if quality.flags_of(ds, name)}
    producer = producer_of(ds)
    order = list(TRACERS[role].kinds)
    observed = bool(producer and producer.observed)
    return {
        name: (
            kind in flagged_kinds,  # some candidate of this kind has quality flags
            observed and kind in ("practical", "insitu"),  # it is what instruments measure
            options[name] == "standard_name",  # it has the strongest evidence
            -order.index(kind) if kind in order else -len(order),  # it needs the least conversion
            matches(producers.pattern("preferred"), name),  # such as Argo's adjusted values
            not is_ipts_68(name, ds.variables[name]),  # it is on the modern temperature scale
        )
        for name, kind in kinds.items()
    }


def is_ipts_68(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a temperature is on the 1968 scale, IPTS-68, rather than on ITS-90.

    An attribute that names the scale decides. Failing that, the name, units or long name may
    mention it, or the name may be one of Sea-Bird's for that scale, such as "t068C".
    """
    if scale := attribute(variable, "reference_scale", "temperature_scale", "whp_unit"):
        return "68" in scale
    labels = str(name).lower(), attribute(variable, "units"), attribute(variable, "long_name")
    is_stated = any(re.search("i?p?ts.?68", label) for label in labels)  # "IPTS-68", "its68"
    return is_stated or matches(producers.pattern("in_ipts_68"), name)


def on_usual_scales(
    ds: xr.Dataset, tracer_pair: Mapping[str, Found]
) -> dict[Hashable, xr.Variable]:
    """Temperature converted from IPTS-68, and salinity from percent or ppm, where that applies.

    ``tracer_pair`` is the result of `choose`. Only the variables that change are returned, by name:
    the temperature on ITS-90, and the salinity in parts per thousand.
    """
    (s, _), (t, _) = tracer_pair.values()
    salinity = ds.variables[s]
    temperature = ds.variables[t]
    changed = {}
    if is_ipts_68(t, temperature):
        # The ratio of the scales applies to degrees Celsius. A value above 200 is in kelvin.
        kelvin_offset = xr.where(temperature > 200, KELVIN, 0.0)
        values = (temperature.astype(float) - kelvin_offset) / _T68_PER_T90 + kelvin_offset
        changed[t] = xr.Variable(
            values.dims, values.data, temperature.attrs | {"reference_scale": "ITS-90"}
        )
    if units.scale(salinity, "density"):  # its units can be converted to kg m⁻³
        raise OceanError(
            f"{s!r} is in {units.stated(salinity)!r}, a mass per volume. Divide it by the density "
            "of the water, to give g/kg, and state that unit."
        )
    # The unit as a pure number is 0.01 for percent. "1" and g/kg are already the usual scale, and
    # None means that the unit is no ratio, as with "psu".
    if (ratio := units.scale(salinity, "ratio")) not in (None, 1, 1e-3):
        values = salinity.astype(float) * (1000 * ratio)
        changed[s] = xr.Variable(values.dims, values.data, salinity.attrs | {"units": "1e-3"})
    return changed


def _misalignment_message(ds: xr.Dataset, s: Hashable, t: Hashable) -> str:
    """The message for a salinity ``s`` and a temperature ``t`` on different dimensions."""
    s_dims = ds.variables[s].dims
    t_dims = ds.variables[t].dims
    s_dim = next(dim for dim in s_dims if dim not in t_dims)
    t_dim = next(dim for dim in t_dims if dim not in s_dims)
    return (
        f"Salinity {s!r} is on {s_dims} but temperature {t!r} is on {t_dims}. Put them on the "
        f"same points, as in: ds[{t!r}] = ds[{t!r}].sel({{{t_dim!r}: ds[{s_dim!r}]}}, drop=True)"
    )


def _stated_kinds(role: str, name: Hashable, variable: xr.Variable) -> list[Found]:
    """The kinds that a tracer's metadata claim, each with its evidence. They may disagree.

    A kind that the user configured is the only claim. Otherwise the standard name and the long name
    may each make one. The variable's name counts if they make none, or if the only claim is the
    generic standard name "sea_water_temperature", which files also use for other kinds than in
    situ.
    """
    tracer = TRACERS[role]
    stated = attribute(variable, "standard_name")
    claims = [
        Found(kind, "standard_name")
        for kind, (standard, _) in tracer.kinds.items()
        if standard == stated
    ]
    if claims and claims[0].name == str(variable.attrs.get(CONFIRMED)):
        return [Found(claims[0].name, CONFIGURED)]
    label = description(variable)
    in_long_name = [
        kind for kind, (_, words) in tracer.kinds.items() if re.search(rf"\b({words})\b", label)
    ]
    claims += [Found(kind, "long_name") for kind in in_long_name[:1]]
    if not claims or (stated == tracer.generic and not in_long_name):
        claims += [Found(kind, "name") for kind in _kinds_implied_by_name(role, name)]
    return claims


def _kinds_implied_by_name(role: str, name: Hashable) -> list[str]:
    """The kinds for which some producer uses this variable name, as "potential" for "thetao"."""
    return [kind for kind in TRACERS[role].kinds if matches(producers.pattern(kind), name)]


def kind_of(ds: xr.Dataset, role: str, name: Hashable, producer: Producer | None) -> Found:
    """The kind of a tracer, such as "potential", and the evidence for it.

    If the metadata give none, a salinity is practical, and a temperature is of the kind that is
    usual for the dataset's ``producer`` (None if that is unknown). It is an error if the metadata
    conflict, or if nothing gives the kind of a temperature.
    """
    variable = ds.variables[name]
    claims = _stated_kinds(role, name, variable)
    if len({claim.name for claim in claims}) == 1:  # there are claims, and they agree on the kind
        kind, evidence = claims[0]
        # gsw's results inherit the attributes of their first argument, which is a salinity.
        may_be_inherited = role == "salinity" and evidence != CONFIGURED
        conflicting = set(_kinds_implied_by_name(role, name)) - {kind}
        if may_be_inherited and conflicting:
            other = next(iter(conflicting))
            raise OceanError(
                f"{name!r} is {other} salinity by its name, but {kind} by its {evidence}, which it "
                "may have inherited. Say which:",
                *choices({Configure(salinity_kind=which): "" for which in (other, kind)}),
            )
        return claims[0]
    if claims:
        problem = " but ".join(f"its {claim.evidence} says {claim.name}" for claim in claims)
    elif role == "salinity":
        return Found("practical", "CF's default")
    elif producer and producer.temperature:
        return Found(producer.temperature, f"usual for {producer.name}")
    else:
        attrs = {k: variable.attrs[k] for k in ("long_name", "units") if k in variable.attrs}
        problem = (
            f"nothing says which kind it is ({', '.join(f'{k} {v!r}' for k, v in attrs.items())}"
            f"{'' if attrs else 'it has no long_name'}, no standard_name). The kinds differ by up "
            "to 0.5 K in the deep ocean, so it is not guessed"
        )
    hints = {
        "insitu": "as measured: CTDs, floats, Levitus and WOA",
        "potential": "most ocean models and reanalyses",
        "conservative": "models and products on TEOS-10",
    }
    remedies = {
        Configure(**{f"{role}_kind": kind}): hints.get(kind, "")
        for kind in reversed(TRACERS[role].kinds)
    }
    raise OceanError(f"{name!r} is the {role}, but {problem}. Say which:", *choices(remedies))
