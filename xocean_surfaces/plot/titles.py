"""Splitting a result into panels, and naming each.

A result is a Dataset that this package returned. A panel is the part of a field that one axes or
one line shows, such as one surface at one time. A stack is a result's coordinate ``surface`` or
``layer``, whose attribute ``defined_by`` names the variable that its values are of. An ω-surface is
one that has been optimised to be as neutral as possible.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import OceanError
from ..ocean.surface import why_empty

MOST_PANELS = 12
MOST_LINES = 28
# Symbols for the values of the attribute ``defined_by`` of the coordinate ``surface``.
SYMBOLS = {f"sigma{n}": f"σ{digit}" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
SYMBOLS |= {
    "gamma_n": "γⁿ",
    "gamma_rf": "γ_rf",
    "gamma_ew": "γ_EW",
    "gamma_omega": "γ^ω",
    "specific_volume_anomaly": "δ",
}
_STACKS = "surface", "layer", "layer_lower", "layer_upper"
_NOT_IN_TITLES = "iter", "converged", "volume_excluded", "volume_unlabelled", "line_latitude"


def caption(field: xr.DataArray) -> str:
    """Return a title made from the field's scalar coordinates.

    It names the layer, the surface, the region or section, one time and one other coordinate, as
    far as the field has them. An example is "σ₂ = 36.6, time = 2000-01-15".
    """
    scalars = {name: coord for name, coord in field.coords.items() if not coord.ndim}
    surface = scalars.pop("surface", None)
    layer = scalars.pop("layer", None)
    ends = [scalars.pop(f"layer_{end}", None) for end in ("lower", "upper")]
    region = [_text(scalars.pop(name)) for name in ("region", "section") if name in scalars]
    times = [name for name, coord in scalars.items() if _is_time(coord)]
    # Dates come before numbers. Their kind is "M" for datetime64, and "O" for cftime objects.
    times.sort(key=lambda name: scalars[name].dtype.kind not in "MO")
    others = [name for name in scalars if name not in (*times, *_NOT_IN_TITLES)]
    parts = region + [f"{name} = {_text(scalars[name])}" for name in (*times[:1], *others[:1])]
    if surface is not None:
        value = _text(surface)
        is_omega = surface.attrs.get("surface_type") == "omega"
        if surface.attrs.get("defined_by") == "pressure":
            text = f"{value} dbar"
        elif surface.attrs.get("defined_by") == "pinned_pressure":  # its pressure at one place
            text = f"{'ω ' if is_omega else ''}through {value} dbar"
        else:
            text = f"{'ω from ' if is_omega else ''}{symbol(surface)} = {value}"
        parts.insert(0, text)
    if layer is not None:
        parts.insert(0, _of_layer(layer, *ends))
    return ", ".join(parts)


def why_no_values(result: Any, panel: xr.DataArray) -> str:
    """Why a panel is empty, as text to follow "no values"; "" if the result has no status.

    ``result`` is what the panel's field came from. Its ``status`` says for each column why the
    surface is absent there, such as that it outcrops.
    """
    if not (isinstance(result, xr.Dataset) and {"status", "pressure"} <= set(result)):
        return ""
    surface = result[["status", "pressure"]]
    # Select the panel's own surface and time.
    scalar_dims = [dim for dim in surface.indexes if dim in panel.coords and not panel[dim].ndim]
    surface = surface.sel({dim: panel[dim].values for dim in scalar_dims})
    if surface["pressure"].count():
        return f": the surface has no column with a value of {panel.name}"
    return f": {why_empty(surface['status'])}"


def _is_time(coord: xr.DataArray) -> bool:
    """Whether a coordinate holds datetime64 values, or has "time" in its name."""
    return coord.dtype.kind == "M" or "time" in str(coord.name).lower()


def amount(total: Any, gross: Any) -> str:
    """Return a sum as text in three digits, or as "0" if it is only rounding error.

    ``gross`` is the sum of the magnitudes of its terms, by which the rounding error is judged.
    """
    is_rounding_error = abs(total) <= 1e-5 * gross + 1e-9
    return "0" if is_rounding_error else f"{float(total):.3g}"


def _of_layer(layer: xr.DataArray, lower: xr.DataArray | None, upper: xr.DataArray | None) -> str:
    """Describe a layer by its edges, either of which may be infinite.

    If the edges are None, which means unknown, it is described by its middle value ``layer``.
    """
    if lower is None or upper is None:
        return f"the layer about {symbol(layer)} = {_text(layer)}"
    if np.isfinite(lower) and np.isfinite(upper):
        return f"{symbol(layer)} from {_text(lower)} to {_text(upper)}"
    if np.isinf(lower):
        return f"{symbol(layer)} below {_text(upper)}"
    return f"{symbol(layer)} above {_text(lower)}"


def with_edges(result: xr.Dataset) -> xr.Dataset:
    """A result whose variables keep the edges of their layers, for `caption`."""
    if "layer_bounds" not in result.variables:
        return result
    bounds = result["layer_bounds"].variable
    return result.assign_coords(layer_lower=bounds[..., 0], layer_upper=bounds[..., 1])


def symbol(stack: xr.DataArray) -> str:
    """A short name for what defines a result's surfaces or layers."""
    defined_by = str(stack.attrs.get("defined_by"))
    return SYMBOLS.get(defined_by) or stack.attrs.get("long_name", str(stack.name))


def _text(coord: xr.DataArray) -> str:
    """Return the value of a scalar coordinate as text. A depth or a pressure has its units."""
    if coord.dtype.kind in "fiu":  # a number
        is_level = coord.attrs.get("units") in ("m", "dbar") and coord.name not in _STACKS
        number = f"{coord.item():g}"
        return f"{number} {coord.attrs['units']}" if is_level else number
    if coord.dtype.kind in "US":  # a string
        return str(coord.values.astype(str))
    # A date loses its fractions of a second, and its time of day if that is midnight.
    return str(coord.values).replace("T", " ").partition(".")[0].removesuffix(" 00:00:00")


def panels(
    field: xr.DataArray, lateral: Sequence[Hashable], title: str = "", most: int = MOST_PANELS
) -> list[tuple[str, xr.DataArray]]:
    """Split a field into panels, and return the title and the computed values of each.

    ``lateral`` are the dimensions that one panel shows. There is a panel for each combination of
    the other dimensions, and more than ``most`` is an error. ``title`` begins every title.
    """
    others = {dim: size for dim, size in field.sizes.items() if dim not in lateral}
    if np.prod(list(others.values())) > most or len(others) == field.ndim:
        raise OceanError(
            f"{field.name!r} is on {dict(field.sizes)}. A plot needs {tuple(lateral)} and takes up "
            f"to {most} entries of the others. Select some, as in .isel(time=0)."
        )
    field = field.compute()
    parts = [field.isel(dict(zip(others, at, strict=True))) for at in np.ndindex(*others.values())]
    return [(": ".join(filter(None, [title, caption(part)])), part) for part in parts]
