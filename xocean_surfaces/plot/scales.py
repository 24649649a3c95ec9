"""Colour scales that fit a quantity, and its name and units as a label."""

from __future__ import annotations

import re
import textwrap
from typing import Any, Literal

import cmocean
import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.cm import ScalarMappable

from ..core.checks import choice
from ..errors import OceanError

Scale = Literal["auto", "linear", "signed", "log"]
Limits = tuple[float, float] | None

LAND, ABSENT, OUTSIDE = "#b9b4aa", "#ffffff", "#eceae6"
_SIGNED = r"[uv](_geo)?|.*_(x|y|curl|change)|helicity|streamfunction|e_(hel|therm).*"
_SIGNED += "|heave|spice|displacement"
_LOGARITHMIC = r"epsilon|slope|fictitious_diffusivity|n2|e_cab.*|lower|upper"
_MAPS = {"press|depth": "deep", "sal|^s[ao]?$": "haline", "temp|theta|^c?t$": "thermal"}
_MAPS |= {"sigma|gamma|dens": "dense", "epsilon|slope|diffus": "matter", "n2|thick|volume": "tempo"}
_SPANS = {"ice": (0, 0.88), "tempo": (0.1, 1), "dense": (0.08, 1), "deep": (0.05, 1)}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FLAG_COLOURS = {
    "undefined": ABSENT, "doubly_stable": "#e8e2cf", "salt_fingering": "#d55e00",
    "diffusive_convection": "#0072b2", "statically_unstable": "#222222",
    "ok": "#56b4e9", "land": LAND, "outcrop": "#f0e442", "below_floor": "#6b4c2a",
    "in_mixed_layer": "#e69f00", "unstable": "#222222", "not_connected": "#cc79a7",
    "label_undefined": "#009e73",
}  # fmt: skip


def label(field: xr.DataArray, width: int = 44) -> str:
    units = str(field.attrs.get("units", "")).replace("degC", "°C")
    units = re.sub(r"(?<=[a-z])-?\d", lambda power: power[0].translate(_SUPERSCRIPTS), units)
    name = str(field.attrs.get("long_name") or field.name or "")
    name = name.replace(" dbar", f"{chr(160)}dbar")
    if units not in ("", "1"):
        name += f" ({units.replace(' ', chr(160))})"  # never broken between lines
    return textwrap.fill(name, width)


def colouring(
    field: xr.DataArray,
    scale: Scale = "auto",
    limits: Any = None,
    cmap: str | colors.Colormap | None = None,
) -> dict[str, Any]:
    """Matplotlib's ``norm`` and ``cmap``. The default limits are the 2nd and 98th percentiles."""
    choice("scale", scale, ("auto", "linear", "signed", "log"))
    if limits is not None and np.shape(limits) != (2,):
        raise OceanError(f"limits must be (lowest, highest), not {limits!r}.")
    limits = None if limits is None else tuple(limits)
    if "flag_meanings" in field.attrs:
        shades = [
            _FLAG_COLOURS.get(name, f"C{i}") for i, name in enumerate(field.flag_meanings.split())
        ]
        edges = np.append(field.flag_values, field.flag_values[-1] + 1) - 0.5
        return {
            "cmap": colors.ListedColormap(shades),
            "norm": colors.BoundaryNorm(edges, len(shades)),
        }
    name, values = str(field.name).lower(), field.values[np.isfinite(field.values)].astype(float)
    magnitudes = np.abs(values[values != 0]) if values.any() else np.ones(1)
    low, high = np.quantile(values if values.size else [0], [0.02, 0.98])
    small, median, large = np.quantile(magnitudes, [0.02, 0.5, 0.98])
    if scale == "auto":
        scale = "log" if re.fullmatch(_LOGARITHMIC, name) and large > 3 * small else "linear"
        scale = "signed" if re.fullmatch(_SIGNED, name) else scale
        scale = "log" if scale == "signed" and large > 30 * median else scale
    default_cmap = next(
        (shade for words, shade in _MAPS.items() if re.search(words, name)), "haline"
    )
    if scale == "linear":
        norm = colors.Normalize(*(limits or (low, high)))
    elif scale == "signed":
        norm, default_cmap = colors.Normalize(*(limits or (-large, large))), "balance"
    elif (limits[0] > 0) if limits else (low >= 0 or name == "n2"):
        norm = colors.LogNorm(*(limits or (max(small, large * 1e-6), large * 1.001)))
    else:  # logarithmic on each side of zero
        top = large if high > 0 else 0
        linear = 10 ** np.floor(np.log10(large) - 2)
        norm = colors.SymLogNorm(linear, vmin=(limits or [-large])[0], vmax=(limits or [0, top])[1])
        default_cmap = "balance" if top else "ice"
    return {"norm": norm, "cmap": cmap or _without_white_end(default_cmap)}


def _without_white_end(name: str) -> colors.Colormap:
    """White is for water without a value, so the palest end of a scale is cut off."""
    shades = getattr(cmocean.cm, name)
    low, high = _SPANS.get(name, (0, 1))
    return colors.ListedColormap(shades(np.linspace(low, high, 256)), name)


def add_colorbar(
    image: ScalarMappable,
    axes: list[Any],
    field: xr.DataArray,
    text: str | None,
    *,
    below: bool = False,
) -> Any:
    """A colour bar; for flags, with their meanings. ``text`` replaces the field's own label."""
    flags = "flag_meanings" in field.attrs
    placement: dict[str, Any] = (
        {"location": "bottom", "shrink": 1 if flags else 0.6, "aspect": 35}
        if below
        else {"shrink": 0.8, "pad": 0.02}
    )
    bar = axes[0].figure.colorbar(
        image, ax=axes, extend="neither" if flags else "both", **placement
    )
    if flags:
        names = field.flag_meanings.replace("_", "\0").split()
        bar.set_ticks(
            field.flag_values, labels=[n.replace("\0", "\n") for n in names], parse_math=False
        )
        bar.minorticks_off()
    elif below and type(image.norm) is colors.Normalize:  # a power of ten would cover the label
        bar.ax.xaxis.set_major_formatter("{x:g}")
    own = "" if flags else label(field, 90 if below else 40)
    bar.set_label(own if text is None else text, parse_math=False)
    return bar
