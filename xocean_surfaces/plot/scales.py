"""Colour scales that fit a quantity, and its name and units as a label.

A quantity is recognised by the name of its variable. A scale is "linear", "log", or "signed", which
is linear and centred on zero, or on 1 for a ratio. A field of flags holds integer codes, which its
attributes ``flag_values`` and ``flag_meanings`` explain. A ``norm`` is Matplotlib's mapping from
values to the range 0 to 1 of a colour map.
"""

from __future__ import annotations

import re
import textwrap
from typing import Any, Literal

import cmocean
import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar

from ..core.checks import choice
from ..errors import OceanError

Scale = Literal["auto", "linear", "signed", "log"]
Limits = tuple[float, float] | None

LAND = "#b9b4aa"
ABSENT = "#ffffff"  # water with a missing value
OUTSIDE = "#eceae6"  # beyond the grid
_NO_BREAK = "\N{NO-BREAK SPACE}"
# The names of quantities that take either sign: velocities, components, curls, changes and so on.
_SIGNED = r"[uv](_geo)?|.*_(x|y|curl|change)|helicity|streamfunction|e_(hel|therm).*"
_SIGNED += "|heave|spice|displacement|velocity|.*_map"
_NEVER_LOGARITHMIC = "heave", "spice", "displacement", "velocity"
_RATIOS = "slope_ratio|(temperature|salinity)_gradient_ratio"  # they are 1 on a neutral surface
# The names of quantities that are mostly positive, and may span orders of magnitude.
_LOGARITHMIC = r"epsilon|slope|fictitious_diffusivity|n2|e_cab.*|lower|upper"
# The cmocean colour map for each pattern in a name. "^s[ao]?$" is s, sa or so, and "^c?t$" is t or
# ct.
_MAPS = {"press|depth": "deep", "sal|^s[ao]?$": "haline", "temp|theta|^c?t$": "thermal"}
_MAPS |= {"sigma|gamma|dens": "dense", "epsilon|slope|diffus": "matter", "n2|thick|volume": "tempo"}
# The part of a colour map that is used, for those that begin nearly white.
_SPANS = {"tempo": (0.1, 1), "dense": (0.08, 1), "deep": (0.05, 1)}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The colours at the two ends of each regime's range of Turner angles, in degrees.
_TURNER_COLOURS = {
    (-180, -90): ["#111111", "#5a5a66"],
    (-90, -45): ["#08306b", "#9ecae1"],
    (-45, 45): ["#c7dbb5", "#f5eccb"],
    (45, 90): ["#fdae6b", "#8c1c04"],
    (90, 180): ["#665a5a", "#111111"],
}
FLAG_COLOURS = {
    "undefined": ABSENT, "doubly_stable": "#e8e2cf", "salt_fingering": "#d55e00",
    "diffusive_convection": "#0072b2", "statically_unstable": "#222222",
    "ok": "#56b4e9", "land": LAND, "outcrop": "#f0e442", "below_floor": "#6b4c2a",
    "in_mixed_layer": "#e69f00", "unstable": "#222222", "not_connected": "#cc79a7",
    "label_undefined": "#009e73",
}  # fmt: skip


def label(field: xr.DataArray, width: int = 44) -> str:
    """The field's name and units, wrapped to ``width`` characters, for an axis or a colour bar."""
    units = str(field.attrs.get("units", "")).replace("degC", "°C")
    units = "°" if units == "degree" else units
    # A digit after a unit's letter, with any minus sign, is a power: "m s-1" becomes "m s⁻¹".
    units = re.sub(r"(?<=[a-zK])-?\d", lambda power: power[0].translate(_SUPERSCRIPTS), units)
    name = str(field.attrs.get("long_name") or field.name or "")
    name = name.replace(" dbar", f"{_NO_BREAK}dbar")
    if re.fullmatch(_RATIOS, str(field.name)) and "reference_pressure" in field.attrs:
        name += f", for {field.attrs['reference_pressure']:g}{_NO_BREAK}dbar"
    if "relative_to" in field.attrs:
        name += f", relative to {field.attrs['relative_to']}"
    if units not in ("", "1"):
        name += f" ({units.replace(' ', _NO_BREAK)})"  # never broken between lines
    return textwrap.fill(name, width)


def colouring(
    field: xr.DataArray,
    scale: Scale = "auto",
    limits: Any = None,
    cmap: str | colors.Colormap | None = None,
) -> dict[str, Any]:
    """Return Matplotlib's ``norm`` and ``cmap`` for a field, as keywords.

    A ``scale`` of "auto" and a ``cmap`` of None are chosen by the field's name and values. With
    ``limits`` of None, the scale runs from the 2nd to the 98th percentile; a signed one reaches the
    98th percentile of the departures from its centre on either side. Flags have fixed colours.
    """
    choice("scale", scale, ("auto", "linear", "signed", "log"))
    if limits is not None and np.shape(limits) != (2,):
        raise OceanError(f"limits must be (lowest, highest), not {limits!r}.")
    limits = None if limits is None else tuple(limits)
    if "flag_meanings" in field.attrs:
        return _of_flags(field)
    name = str(field.name).lower()
    if name == "turner_angle" and scale == "auto":
        norm = colors.Normalize(*(limits or (-180, 180)))
        return {"norm": norm, "cmap": cmap or _of_turner_angles(norm)}

    centre = 1.0 if re.fullmatch(_RATIOS, name) else 0.0
    values = field.values[np.isfinite(field.values)].astype(float)
    departures = abs(values[values != centre] - centre)
    # The lists [0] and [1] stand in for a field with no values, so that it still gets a scale.
    low, high = np.quantile(values if values.size else [0], [0.02, 0.98])
    small, median, large = np.quantile(departures if departures.size else [1], [0.02, 0.5, 0.98])
    if scale == "auto":
        is_wide = large > 3 * small
        has_long_tails = large > 30 * median
        scale = _usual_scale(name, is_wide=is_wide, has_long_tails=has_long_tails)
    cmap_name = next((_MAPS[pattern] for pattern in _MAPS if re.search(pattern, name)), "haline")
    if scale == "linear":
        default_limits = (low, high) if low < high else (low - 0.5, high + 0.5)
        norm = colors.Normalize(*(limits or default_limits))
    elif scale == "signed":
        half_range = min(large, 1) if centre else large  # a ratio's scale stays within 0 to 2
        norm = colors.Normalize(*(limits or (centre - half_range, centre + half_range)))
        return {"norm": norm, "cmap": cmap or _diverging(norm, centre)}
    elif _is_positive(name, low, limits):
        low, high = (low, high) if centre else (small, large)
        # It spans six decades at most. The factor 1.001 keeps the ends apart for a uniform field.
        norm = colors.LogNorm(*(limits or (max(low, high * 1e-6), high * 1.001)))
    else:  # logarithmic on each side of zero
        lowest, highest = limits or (-large, large if high > 0 else 0)
        linear_within = 10 ** np.floor(np.log10(large) - 2)  # two to three decades below the end
        norm = colors.SymLogNorm(linear_within, vmin=lowest, vmax=highest)
        return {"norm": norm, "cmap": cmap or _diverging(norm, 0)}
    return {"norm": norm, "cmap": cmap or _without_white_end(cmap_name)}


def _is_positive(name: str, low: float, limits: Limits) -> bool:
    """Whether a logarithmic scale covers only positive values.

    The user's ``limits`` decide, or else ``low``, the field's 2nd percentile. By default the scale
    of N² is positive even if the field has inversions.
    """
    if limits:
        return limits[0] > 0
    return low >= 0 or name == "n2"


def _usual_scale(name: str, *, is_wide: bool, has_long_tails: bool) -> Scale:
    """Return the scale that suits the quantity of this name.

    ``is_wide`` says that its magnitudes vary enough for a logarithmic scale. ``has_long_tails``
    says that the largest are so far above the median that a linear scale would hide the rest.
    """
    if re.fullmatch(_RATIOS, name):
        return "signed"
    if re.fullmatch(_SIGNED, name):
        return "log" if has_long_tails and name not in _NEVER_LOGARITHMIC else "signed"
    return "log" if re.fullmatch(_LOGARITHMIC, name) and is_wide else "linear"


def _of_flags(field: xr.DataArray) -> dict[str, Any]:
    """Return a ``cmap`` and a ``norm`` that give each flag value one colour."""
    meanings = field.flag_meanings.split()
    # A meaning with no colour of its own takes one from Matplotlib's cycle: "C0", "C1" and so on.
    shades = [FLAG_COLOURS.get(name, f"C{number}") for number, name in enumerate(meanings)]
    edges = np.append(field.flag_values, field.flag_values[-1] + 1) - 0.5
    return {"cmap": colors.ListedColormap(shades), "norm": colors.BoundaryNorm(edges, len(shades))}


def _of_turner_angles(norm: colors.Normalize) -> colors.Colormap:
    """A colour map with one hue for each regime, darkest where its convection is strongest."""
    # The map has 720 colours, which is one for each half degree of the full circle.
    angles = norm.inverse((np.arange(720) + 0.5) / 720)
    shades = np.empty((angles.size, 4))
    for (first, last), ends in _TURNER_COLOURS.items():
        is_inside = (angles >= first) & (angles <= last)
        ramp = colors.LinearSegmentedColormap.from_list("regime", ends)
        shades[is_inside] = ramp((angles[is_inside].clip(-180, 180) - first) / (last - first))
    shades[abs(angles) > 180] = colors.to_rgba(FLAG_COLOURS["statically_unstable"])
    return colors.ListedColormap(shades, "turner")


def _diverging(norm: colors.Normalize, centre: float) -> colors.Colormap:
    """Blue below the centre and red above it. It is palest at the centre, wherever that lies."""
    middle = float(norm(centre))
    # The longer side reaches the end of the colour map, at an offset of 0.5 from its middle.
    offsets = (np.linspace(0, 1, 256) - middle) / (2 * max(middle, 1 - middle))
    return colors.ListedColormap(cmocean.cm.balance(0.5 + offsets), "balance")


def _without_white_end(name: str) -> colors.Colormap:
    """Return the cmocean colour map of this name, less any end that is nearly white.

    White is kept for water without a value.
    """
    shades = getattr(cmocean.cm, name)
    low, high = _SPANS.get(name, (0, 1))
    return colors.ListedColormap(shades(np.linspace(low, high, 256)), name)


def named_values(field: xr.DataArray, norm: Any) -> dict[float, str]:
    """Return the ticks of a colour bar, as a text for each value.

    Only flags and the full circle of Turner angles have their own. For any other field the dict is
    empty, and the usual ticks apply.
    """
    if "flag_meanings" in field.attrs:
        meanings = (name.replace("_", "\n") for name in field.flag_meanings.split())
        return dict(zip(field.flag_values, meanings, strict=True))
    if field.name == "turner_angle" and (norm.vmin, norm.vmax) == (-180, 180):
        return {angle: str(angle).replace("-", "−") for angle in (-180, -90, -45, 0, 45, 90, 180)}
    return {}


def add_colorbar(
    image: ScalarMappable,
    axes: list[Axes],
    field: xr.DataArray,
    text: str | None,
    *,
    below: bool = False,
) -> Colorbar:
    """Add one colour bar for the ``image`` of a field, beside these axes or ``below`` them.

    ``text`` replaces the field's own label, unless it is None. Flags are shown with their meanings.
    """
    has_flags = "flag_meanings" in field.attrs
    placement: dict[str, Any] = (
        {"location": "bottom", "shrink": 1 if has_flags else 0.6, "aspect": 35}
        if below
        else {"shrink": 0.8, "pad": 0.02}
    )
    names = named_values(field, image.norm)
    extend = "neither" if names else "both"
    bar = axes[0].figure.colorbar(image, ax=axes, extend=extend, **placement)
    if names:
        bar.set_ticks([*names], labels=[*names.values()], parse_math=False, fontsize="small")
        bar.minorticks_off()
    elif below and type(image.norm) is colors.Normalize:  # a power of ten would cover the label
        bar.ax.xaxis.set_major_formatter("{x:g}")
    default_text = "" if has_flags else label(field, width=90 if below else 40)
    bar.set_label(default_text if text is None else text, parse_math=False)
    return bar
