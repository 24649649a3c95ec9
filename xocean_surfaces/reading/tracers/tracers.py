"""Finding salinity and temperature, and their kinds."""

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
_HINTS = {"salinity": ("sal", "psu|pss-?78|ppt"), "temperature": ("te?mp|theta", units.CELSIUS)}


def candidates(ds: xr.Dataset, role: str) -> dict[Hashable, str]:
    """The variables that could be this tracer, with the evidence."""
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
    return matches(producers.pattern(role, *TRACERS[role].kinds), name)


def _is_plausible(ds: xr.Dataset, role: str, name: Hashable) -> bool:
    """Whether anything in a variable's name, long name or units hints that it is this tracer."""
    variable = ds.variables[name]
    words, spellings = _HINTS[role]
    hinted = re.search(words, f"{name} {description(variable)}".lower()) or units.spelt(
        variable, spellings
    )
    return bool(hinted and variable.ndim) and not matches(conventions.ANCILLARY, name)


def _require_usable(ds: xr.Dataset, name: Hashable) -> None:
    variable = ds.variables[name]
    if variable.dtype.kind not in "fiu":
        text.as_numbers(name, variable.compute())  # raises if a cell is not a number
        raise OceanError(f"{name!r} holds text, not numbers. Convert it with .astype(float).")
    if units.spelt(variable, units.FAHRENHEIT):
        raise OceanError(
            f"{name!r} is in Fahrenheit. Convert it: ds[{name!r}] = "
            f"((ds[{name!r}] - 32) / 1.8).assign_attrs(ds[{name!r}].attrs, units='degC')"
        )
    if empty := [dim for dim, size in variable.sizes.items() if not size]:
        raise OceanError(
            f"{name!r} has no entries along {listing(empty)}, so a selection has missed. A slice "
            "must follow its coordinate's direction, sign and range, such as 0 to 360."
        )


def choose(ds: xr.Dataset, named: Mapping[str, Hashable]) -> dict[str, Found]:
    """The salinity and the temperature to use."""
    options = {
        role: {named[role]: CONFIGURED} if role in named else candidates(ds, role)
        for role in TRACERS
    }
    for role, names in options.items():
        for name in names or [name for name in ds.data_vars if _named_as(role, name)]:
            _require_usable(ds, name)
        if not names:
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
        s, t = pair
        shared = len(dims(s) & dims(t)), dims(s) == dims(t)
        return shared, ranks["salinity"][s], ranks["temperature"][t]

    best = best_of(pairs, merit)
    if len(best) > 1:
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

    A measurement comes before what is derived from it, so that its flags apply. Next comes a
    variable with a standard name, and then the kind that needs the least conversion.
    """
    if len(options) == 1:
        return dict.fromkeys(options, ())
    claims = {name: _stated_kinds(role, name, ds.variables[name]) for name in options}
    kinds = {
        name: str(stated[0].name) if stated else "practical" for name, stated in claims.items()
    }
    flagged_kinds = {kinds[name] for name in options if quality.flags_of(ds, name)}
    producer = producer_of(ds)
    order = list(TRACERS[role].kinds)
    observed = bool(producer and producer.observed)
    return {
        name: (
            kind in flagged_kinds,
            observed and kind in ("practical", "insitu"),
            options[name] == "standard_name",
            -order.index(kind) if kind in order else -len(order),
            matches(producers.pattern("preferred"), name),
            not is_ipts_68(name, ds.variables[name]),
        )
        for name, kind in kinds.items()
    }


def is_ipts_68(name: Hashable, variable: xr.Variable) -> bool:
    if scale := attribute(variable, "reference_scale", "temperature_scale", "whp_unit"):
        return "68" in scale
    labels = str(name).lower(), attribute(variable, "units"), attribute(variable, "long_name")
    is_stated = any(re.search("i?p?ts.?68", label) for label in labels)
    return is_stated or matches(producers.pattern("in_ipts_68"), name)


def on_usual_scales(
    ds: xr.Dataset, tracer_pair: Mapping[str, Found]
) -> dict[Hashable, xr.Variable]:
    """Temperature converted from IPTS-68, and salinity from percent or ppm, where that applies."""
    (s, _), (t, _) = tracer_pair.values()
    salinity = ds.variables[s]
    temperature = ds.variables[t]
    changed = {}
    if is_ipts_68(t, temperature):
        kelvin_offset = xr.where(temperature > 200, KELVIN, 0.0)
        values = (temperature.astype(float) - kelvin_offset) / _T68_PER_T90 + kelvin_offset
        changed[t] = xr.Variable(
            values.dims, values.data, temperature.attrs | {"reference_scale": "ITS-90"}
        )
    if units.scale(salinity, "density"):
        raise OceanError(
            f"{s!r} is in {units.stated(salinity)!r}, a mass per volume. Divide it by the density "
            "of the water, to give g/kg, and state that unit."
        )
    if (ratio := units.scale(salinity, "ratio")) not in (None, 1, 1e-3):
        values = salinity.astype(float) * (1000 * ratio)
        changed[s] = xr.Variable(values.dims, values.data, salinity.attrs | {"units": "1e-3"})
    return changed


def _misalignment_message(ds: xr.Dataset, s: Hashable, t: Hashable) -> str:
    s_dims = ds.variables[s].dims
    t_dims = ds.variables[t].dims
    s_dim = next(dim for dim in s_dims if dim not in t_dims)
    t_dim = next(dim for dim in t_dims if dim not in s_dims)
    return (
        f"Salinity {s!r} is on {s_dims} but temperature {t!r} is on {t_dims}. Put them on the "
        f"same points, as in: ds[{t!r}] = ds[{t!r}].sel({{{t_dim!r}: ds[{s_dim!r}]}}, drop=True)"
    )


def _stated_kinds(role: str, name: Hashable, variable: xr.Variable) -> list[Found]:
    """The kinds that a tracer's attributes state; failing those, the kind that its name implies."""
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
    return [kind for kind in TRACERS[role].kinds if matches(producers.pattern(kind), name)]


def kind_of(ds: xr.Dataset, role: str, name: Hashable, producer: Producer | None) -> Found:
    """The kind of a tracer, such as "potential", and the evidence for it.

    It is an error if the metadata conflict, or if nothing gives the kind of a temperature.
    """
    variable = ds.variables[name]
    claims = _stated_kinds(role, name, variable)
    if len({claim.name for claim in claims}) == 1:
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
