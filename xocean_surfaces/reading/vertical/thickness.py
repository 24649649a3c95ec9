"""Depths from the thicknesses of layers.

Throughout, ``name`` is the vertical coordinate's variable and ``dim`` its dimension. A vanished
layer is one of almost no thickness, as layered models have where a density is absent. A reference
depth is a 1-D variable with the nominal depth of each layer. Summing gives wrong depths if a
selection has removed layers, so several checks look for that.

``producers.pattern(role)`` matches the names that known models and data products use for a role.
`apply_one` runs a NumPy function on each block of its inputs, lazily if they are lazy, with the
``core`` dimensions last and whole.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...errors import Configure, OceanError
from ...kernels.jit import Floats
from ...run import Output, apply_one
from .. import producers
from ..metadata import conventions, units
from ..metadata.evidence import matches
from .interfaces import interfaces_from_levels

_MAX_SEA_LEVEL = 5.0  # m; a column whose top is lower than this lies under ice
_DEEPEST = 12_000.0  # m; deeper than any ocean
_LEAST_COLUMNS = 50  # fewer, as in a small chunk, may be too thick by chance
VANISHED = 0.05  # m; a thinner layer holds no water


def depth(
    ds: xr.Dataset, name: Hashable, thickness: xr.Variable, dim: Hashable, keep_vanished: bool
) -> xr.Variable:
    """The depths of the layers' centres. A vanished layer's is NaN, unless ``keep_vanished``."""
    _require_upper_layers(ds, name, dim)
    stored = thickness
    thickness = thickness.where(thickness > 0)
    middle = thickness.fillna(0).cumsum(dim) - thickness / 2
    total = thickness.sum([dim])
    # A thin layer still counts in very shallow water, where it is 1% of the column or more.
    vanished = (thickness <= VANISHED) & (thickness < 0.01 * total)
    middle = middle if keep_vanished else middle.where(~vanished)
    deepest_reference = xr.Variable((), 0.0)
    if (reference := _reference_depth_name(ds, dim)) is not None:
        nominal = abs(ds.variables[reference].to_base_variable())
        # This adds zero, which makes a lazy check run whenever the depths are computed.
        middle = middle + _require_every_layer(ds, name, thickness, reference, dim)
        # If the layers are stored bottom first, the sum above ran from the sea floor.
        middle = middle.where(nominal[0] <= nominal[-1], total - middle)
        # The dimension's own coordinate may be a density or an index, so it is not used as a depth.
        deepest_reference = deepest_reference if reference == dim else nominal.max()
    floor = _named(ds, "floor", total.dims, default=np.nan)
    draft = _named(ds, "top", total.dims, default=0.0)
    top = _top_depth(thickness, total, floor, draft, deepest_reference, dim)
    if reference is not None and units.scale(ds.variables[reference], "length"):
        levels = abs(units.converted(reference, ds.variables[reference], "length"))
        inputs = {
            "h": stored,
            "z": levels.to_base_variable(),
            "top": top,
            "floor": floor,
            "draft": draft,
        }
        top = apply_one(_top_despite_masks, inputs, core={"h": [dim], "z": [dim]}, name=name)
    inputs = {"top": top, "total": total, "floor": floor}
    return middle + apply_one(_unless_too_thick, inputs, name=name)


def _top_despite_masks(
    h: Floats, z: Floats, top: Floats, floor: Floats, draft: Floats, name: Hashable
) -> Floats:
    """The ``top`` of each column, for layers that stay near the 1-D depths ``z``.

    Such a model writes every layer down to the sea floor. So a thickness ``h`` that is missing
    above that was masked, by the user or for ice. It is an error if a layer can then be reached
    neither from the sea surface nor from the floor through layers that are known.
    """
    order = np.argsort(z)
    z = z[order]
    h = h[..., order]
    is_known = ~np.isnan(h)
    count = is_known.sum(axis=-1)
    first = is_known.argmax(axis=-1)
    end = z.size - is_known[..., ::-1].argmax(axis=-1)  # one past the last known layer
    upper, lower = interfaces_from_levels(z, None, None)
    # The known layers stop short of the floor if that lies below the last one's nominal bottom.
    stops_short = (end < z.size) & (floor > lower[end - 1] + _MAX_SEA_LEVEL)
    is_under_ice = draft > _MAX_SEA_LEVEL
    has_top = (first == 0) | is_under_ice | (~np.isnan(floor) & ~stops_short)
    # In a hybrid coordinate, a missing layer may only have vanished. It has not if all the others,
    # but for the bottom one, have about their nominal thickness.
    has_water = h > VANISHED
    is_above_bottom = has_water & (has_water.cumsum(axis=-1) < has_water.sum(axis=-1)[..., None])
    is_hybrid = (is_above_bottom & (abs(h / (lower - upper) - 1) > 0.25)).any(axis=-1)
    is_unplaced = (count > 0) & (~has_top | (count < end - first))
    if is_unplaced.any() and not is_hybrid[is_unplaced].any():
        raise OceanError(
            f"Depth is summed from {name!r}, but it is missing above some of the water, as it is "
            "after ds.where(). Mask only the salinity and the temperature, and leave it whole."
        )
    starts_at_surface = has_water[..., 0] & stops_short & ~is_under_ice
    return np.where(starts_at_surface, 0, top)


def _unless_too_thick(top: Floats, total: Floats, floor: Floats, name: Hashable) -> Floats:
    """Return ``top``, unless the ``total`` thickness shows that the layers were interpolated."""
    # Shallow columns are not judged, since a tide or a sea floor out of date may matter there.
    is_judged = (floor > 100) & (total > 0)
    is_too_thick = is_judged & (total > 1.5 * floor)
    if (total > _DEEPEST).any() or is_too_thick.sum() > max(0.9 * is_judged.sum(), _LEAST_COLUMNS):
        raise OceanError(
            f"Depth is summed from {name!r}, but its layers add up to far more than the depth of "
            "the sea, as they do if they are interpolated. Use the model's own layers."
        )
    return top + np.zeros_like(is_too_thick, float)


def require_true_depths(
    ds: xr.Dataset, name: Hashable, dim: Hashable, salinity: xr.Variable, is_water: xr.Variable
) -> xr.Variable:
    """Refuse depths that are 1-D if a sample of the layer thicknesses varies along a level.

    Returns ``is_water`` with the same values but depending on the check, so that a lazy check runs.
    ``salinity`` shows which cells are wet.
    """
    if ds.variables[name].ndim != 1:
        return is_water
    for thickness_name, thickness in ds.variables.items():
        fits = (
            dim in thickness.dims
            and thickness.ndim > 1
            and set(thickness.dims) <= set(salinity.dims)
        )
        if fits and matches(producers.pattern("thickness"), thickness_name):
            # The first time step, and up to 30 points along each other dimension.
            sample = {
                d: slice(1) if matches(conventions.TIME_DIMS, d) else slice(0, None, 1 + n // 30)
                for d, n in salinity.sizes.items()
                if d != dim
            }
            inputs = {"h": thickness, "s": salinity}
            inputs = {
                key: values.isel(sample, missing_dims="ignore") for key, values in inputs.items()
            }
            core = dict.fromkeys(inputs, (*sample, dim))
            return is_water & apply_one(
                _require_even_thickness,
                inputs,
                Output(dtype=bool),
                core=core,
                names=(name, thickness_name),
            )
    return is_water


def _require_even_thickness(h: Floats, s: Floats, names: tuple[Hashable, Hashable]) -> np.ndarray:
    """Return True, or raise an error if the thickness ``h`` varies much along the levels.

    Much means that over a quarter of the inner wet cells are under 80% of their level's thickest.
    ``s`` is the salinity. ``names`` are those of the vertical coordinate and of the thickness.
    """
    wet = (s > 0) & (s < 99)  # land holds 0, NaN or a large fill value
    inner = wet[..., :-2] & wet[..., 1:-1] & wet[..., 2:]  # the end cells may be partial
    h = np.where(inner, h[..., 1:-1], 0)
    thickest = np.fmax.reduce(h, axis=tuple(range(h.ndim - 1)))
    if np.count_nonzero(inner & (h < 0.8 * thickest)) > 0.25 * np.count_nonzero(inner):
        raise OceanError(
            f"{names[1]!r} varies along the levels of {names[0]!r}, whose depths may be only "
            "nominal. To take the depths from the thicknesses: ",
            Configure(vertical=names[1]),
            ". If they are the true depths: ",
            Configure(vertical=names[0]),
        )
    return np.array(True)


def _top_depth(
    thickness: xr.Variable,
    total: xr.Variable,
    floor: xr.Variable,
    draft: xr.Variable,
    deepest_reference: xr.Variable,
    dim: Hashable,
) -> xr.Variable:
    """The depth of each column's top: the ice ``draft``, or else the ``floor`` minus the ``total``.

    The second is not used if the first and last layers both hold water and the floor lies below
    ``deepest_reference``: the missing thickness is then deep layers that a selection left out.

    ``total`` is the summed thickness of each column. The top is at 0 unless it lies under ice.
    """
    truncated = (thickness.isel({dim: [0, -1]}) > VANISHED).all([dim]) & (
        floor > deepest_reference + _MAX_SEA_LEVEL
    )
    top = draft.where(draft > _MAX_SEA_LEVEL, (floor - total).where(~truncated, 0))
    return top.where(top > _MAX_SEA_LEVEL, 0)


def _named(ds: xr.Dataset, role: str, dims: tuple[Hashable, ...], default: float) -> xr.Variable:
    """The magnitude in m of the first field on ``dims`` with this role's name, or ``default``."""
    for name, variable in ds.variables.items():
        fits = variable.ndim and set(variable.dims) <= set(dims)
        if fits and matches(producers.pattern(role), name):
            return abs(units.converted(name, variable, "length"))
    return xr.Variable((), default)


def _reference_depth_name(ds: xr.Dataset, dim: Hashable) -> Hashable | None:
    """The 1-D variable whose magnitude increases downward: a reference depth, or the coordinate.

    Its name is returned, or None if the dataset has neither as numbers.
    """
    for name in (
        *(n for n in ds.variables if matches(producers.pattern("reference_depth"), n)),
        dim,
    ):
        variable = ds.variables.get(name)
        if variable is not None and variable.dims == (dim,) and variable.dtype.kind in "fiu":
            return name
    return None


def _missing_layers_error(name: Hashable, what: str) -> OceanError:
    """The error for missing layers. ``what`` says which, as in "the upper layers"."""
    return OceanError(
        f"Depth is summed from {name!r}, but {what} are missing. Keep them all, or select levels "
        "from ds.neutral.state() or from the result."
    )


def _require_upper_layers(ds: xr.Dataset, name: Hashable, dim: Hashable) -> None:
    """Raise an error if the coordinate shows that a selection removed the upper layers."""
    index = ds.variables.get(dim)
    if index is None or index.size < 2:
        return
    first, second = np.sort(np.abs(index.values))[:2]
    counts_from_the_top = index.dtype.kind in "iu" or units.scale(index, "length")
    # The first entry should be at most one step from zero. A quarter more allows for uneven steps.
    if counts_from_the_top and first > 1.25 * (second - first):
        raise _missing_layers_error(name, "the upper layers")


def _require_every_layer(
    ds: xr.Dataset, name: Hashable, thickness: xr.Variable, reference: Hashable, dim: Hashable
) -> xr.Variable:
    """Raise an error if layers were left out. Returns a zero that depends on the check.

    The layers' numbers must be consecutive. They come from an integer coordinate, or from where a
    float one falls among the interfaces. If the ``reference`` depth has units of length, the
    thicknesses must also fill its spacing, and that check may be lazy.
    """
    nominal = ds.variables[reference]
    values = np.sort(ds[dim].values) if dim in ds.variables else np.empty(0)
    layer_numbers = [values] if values.dtype.kind in "iu" and not units.spelling(nominal) else []
    for other, variable in ds.variables.items():
        if (
            matches(producers.pattern("interfaces"), other)
            and variable.dims == (other,)
            and values.dtype.kind == "f"
        ):
            layer_numbers.append(np.searchsorted(np.sort(variable.values), values))
    if any((np.diff(numbers) > 1).any() for numbers in layer_numbers):
        raise _missing_layers_error(name, "some inner layers")
    has_ice_shelves = any(matches(producers.pattern("top"), other) for other in ds.variables)
    if has_ice_shelves or not (units.scale(nominal, "length") and nominal.size > 2):
        return xr.Variable((), 0.0)
    inputs = {"h": thickness, "z": units.converted(reference, nominal, "length")}
    core = dict.fromkeys(inputs, (dim,))
    return apply_one(_unless_too_thin, inputs, core=core, name=name, at_middles=reference == dim)


def _unless_too_thin(h: Floats, z: Floats, name: Hashable, at_middles: bool) -> Floats:
    """Raise an error if the layers are too thin for the spacing of their reference depths.

    Where layers were left out, even the thickest cells of each level cannot fill the space between
    the levels. If the check passes, a zero is returned for each column.

    ``h`` is the thickness and ``z`` the 1-D reference depth. That is at the layers' middles if
    ``at_middles``, and otherwise at their bottoms.
    """
    order = np.argsort(abs(z))
    thickest = np.fmax.reduce(h.reshape(-1, z.size))[order]
    z = abs(z)[order]
    above = thickest[:-2]
    current = thickest[1:-1]
    below = thickest[2:]
    # The distance from level k - 1 to k + 1, by the thicknesses.
    span = above / 2 + current + below / 2 if at_middles else current + below
    filled_fraction = (span / (z[2:] - z[:-2]))[(above > VANISHED) & (below > VANISHED)]
    # Skipping every other layer fills about half. Most levels (60%) must fall well short (70%).
    if (filled_fraction < 0.7).sum() > 0.6 * filled_fraction.size:
        raise _missing_layers_error(name, "some inner layers")
    # The first level should be at half its thickness, or at all of it if z is really the bottoms.
    if at_middles and z[0] > 0.7 * thickest[0] and not np.isclose(z[0], thickest[0], rtol=0.05):
        raise _missing_layers_error(name, "the upper layers")
    return np.zeros(h.shape[:-1])
