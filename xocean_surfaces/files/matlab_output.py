"""Saving data and surfaces as the ``ocean`` structure of the MATLAB toolbox analyze_surface.

The toolbox's arrays are ordered [depth lats longs]. p, s and t are pressure, Practical Salinity and
potential temperature, and ct is Conservative Temperature. A name that ends in "ns" is a value on a
surface.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..calc.column import stratification
from ..calc.density import labels
from ..calc.surfaces import analysis, velocity
from ..core.variables import renamed
from ..errors import OceanError
from ..kernels.grid.graph import Points
from ..kernels.seawater.formula import Kinds
from ..ocean import Ocean
from ..ocean.surface import Surface, SurfaceLike
from .outputs import atomic_write

# The velocities through a surface that are due to helicity, thermobaricity and cabbeling.
_FLOWS = "e_hel", "e_hel_x", "e_hel_y", "e_therm", "e_cab"
# The toolbox's name for each output of analyze: its Tables 2 and 3.
_ON_SURFACES = {
    "pns": "pressure",
    "n2ns": "n2",
    "hel": "helicity",
    "ss": "slope",
    "sx": "slope_x",
    "sy": "slope_y",
    "curl_s": "slope_curl",
    "ee": "epsilon",
    "ex": "epsilon_x",
    "ey": "epsilon_y",
    "curl_e": "epsilon_curl",
    **{name: name for name in _FLOWS},
    **{f"{name}_trans": f"{name}_transport" for name in _FLOWS},
    **{f"{name}_trans_sum": f"{name}_transport_total" for name in _FLOWS},
    "streamfunc": "streamfunction",
    "geo_vel_x": "u_geo",
    "geo_vel_y": "v_geo",
}
_MOST_POINTS = 2.5e7  # ten fields of this size fill the 2 GiB that a variable of the format holds


def save_mat(
    path: str | os.PathLike[str],
    ds: xr.Dataset,
    start: SurfaceLike,
    optimized: SurfaceLike | None = None,
    *,
    diffusivity: float | str | xr.DataArray = 1000,
    p_ref: float | str | xr.DataArray | None = None,
    overwrite: bool = False,
) -> None:
    """Save data, surfaces and their diagnostics as the ``ocean`` structure of analyze_surface.

    Parameters
    ----------
    path : path
        The file, whose name ends in .mat.
    ds : Dataset
        One time step of a section, or of a grid with two horizontal dimensions. It may have up to
        25 million points.
    start : Dataset, DataArray or float
        The surfaces, as `NeutralAccessor.surface` gives them.
    optimized : Dataset, DataArray or float, optional
        Their ω-surfaces, whose fields have names that end in ``_i``.
    diffusivity, p_ref : float, str or DataArray, optional
        As for `NeutralAccessor.analyze`.
    overwrite : bool, default False
        Whether to replace a file that exists.

    Returns
    -------
    None
        The file has the toolbox's names, in the order [depth lats longs]. ``s`` is practical
        salinity, and ``t`` potential temperature. ``u`` and ``v`` point east and north, on the
        tracers' points.

    See Also
    --------
    open_mat

    Examples
    --------
    >>> start = ds.neutral.surface("sigma2", 36.6)
    >>> xs.save_mat("saved.mat", ds, start, ds.neutral.optimize(start))
    """
    from scipy.io import savemat

    target = Path(path).expanduser()
    if target.suffix.lower() != ".mat":
        raise OceanError(f"The name {str(path)!r} must end in .mat.")
    ocean = Ocean(ds)
    _require_fit(ocean)
    with atomic_write(target, overwrite=overwrite) as draft:
        layout = _Layout(ocean)
        structure = _of_data(ocean, layout)
        for ending, given in (("", start), ("_i", optimized)):
            if given is not None:
                surface = Surface.given(ocean, given)
                fields = _of_surface(surface, layout, diffusivity, p_ref)
                structure |= {name + ending: values for name, values in fields.items()}
        structure |= _of_density(Surface.given(ocean, start), layout)
        savemat(str(draft), {"ocean": structure}, appendmat=False, do_compression=True)


def _require_fit(ocean: Ocean) -> None:
    """Refuse data that the toolbox's structure cannot hold."""
    if steps := [dim for dim in ocean.outer_dims if ocean.ds.sizes[dim] > 1]:
        raise OceanError(
            f"A .mat file holds one step. Select it, as in ds.isel({{{steps[0]!r}: 0}}); "
            "on the command line, --time 0:1."
        )
    grid = ocean.grid
    if not grid.spherical or grid.connectivity or len(grid.dims) > 2:
        raise OceanError(
            "A .mat file holds a section, or one grid of longitudes and latitudes. Save netCDF."
        )
    if ocean.stored["salinity"].size > _MOST_POINTS:
        raise OceanError("A .mat file holds up to 25 million points. Save netCDF, or a region.")


class _Layout:
    """Converts arrays to the toolbox's order, with the top level first."""

    def __init__(self, ocean: Ocean) -> None:
        """Note the ocean's horizontal sizes, and whether its levels run from the bottom up."""
        self._ocean = ocean
        self._lateral = {dim: ocean.ds.sizes[dim] for dim in ocean.grid.dims}
        self._is_upward = bool(ocean.pressure.isel({ocean.zdim: 0}).mean() > ocean.pressure.mean())

    def of_columns(self, values: xr.Variable) -> np.ndarray:
        """The values as an array of shape [surface or level, lats, longs]."""
        values = values.isel(dict.fromkeys(self._ocean.outer_dims, 0), missing_dims="ignore")
        others = {dim: size for dim, size in values.sizes.items() if dim not in self._lateral}
        rows, columns = (1, *self._lateral.values())[-2:]  # a section is one row
        array = values.set_dims(others | self._lateral).values.astype(float)
        return array.reshape(-1, rows, columns)

    def on_levels(self, values: xr.Variable) -> np.ndarray:
        """The values as an array of shape [level lats longs], with the top level first."""
        array = self.of_columns(values)
        return array[::-1] if self._is_upward else array

    def flat(self, values: xr.Variable) -> np.ndarray:
        """The values as an array of shape [lats longs]."""
        return self.of_columns(values)[0]


def _of_data(ocean: Ocean, layout: _Layout) -> dict[str, Any]:
    """The fields of the structure that describe the data and the grid."""
    p, s, t = ocean.casts_for(Kinds("practical", "potential"))
    n2 = stratification.n2(ocean, "mid")
    on_levels = {"s": s, "t": t, "ct": ocean.casts_for(Kinds("practical", "conservative")).t}
    on_levels |= {"p": p, "n2": n2.variable, "p_mid": n2["pressure_mid"].variable}
    # Treating each level as a surface gives east and north velocities at the tracer points.
    on_levels |= velocity.if_present(Surface(ocean, renamed(p, {ocean.zdim: "surface"})))
    flat = {"longs": ocean.grid.x, "lats": ocean.grid.y}
    flat["mld"] = stratification.mixed_layer(ocean)["pressure"].variable
    gravity = ocean.gravity_at(xr.Variable((), 0.0))
    if ocean.zdim not in gravity.dims:
        flat["g"] = gravity
    structure: dict[str, Any] = {
        name: layout.on_levels(values) for name, values in on_levels.items()
    }
    structure |= {name: layout.flat(values) for name, values in flat.items()}
    wraps = "wrap" in ocean.grid.seams()
    # e1t and e2t are the grid spacings along x and along y.
    for name, axis in (("e1t", 1), ("e2t", 0)):
        structure[name] = _spacing(structure["longs"], structure["lats"], axis, wraps and axis == 1)
    structure["settings"] = {
        "grid": "agrid",
        "wrap": "long" if wraps else "none",
        "axes": "geographic",
        "eos": ocean.eos.table,
    }
    return structure


def _spacing(lon: np.ndarray, lat: np.ndarray, axis: int, wraps: bool) -> np.ndarray:
    """The distance in metres to the next column; NaN for the last, unless the grid wraps."""
    number = np.arange(lon.size).reshape(lon.shape)
    following = np.roll(number, -1, axis)
    points = Points(lon.ravel(), lat.ravel(), True)
    distance = points.distance(number.ravel(), following.ravel()).reshape(lon.shape)
    return np.where(wraps | (following > number), distance, np.nan)


def _of_surface(
    surface: Surface,
    layout: _Layout,
    diffusivity: float | str | xr.DataArray,
    p_ref: float | str | xr.DataArray | None,
) -> dict[str, np.ndarray]:
    """The diagnostics and the tracers on the surfaces, under the toolbox's names."""
    result = analysis.analyze(surface, diffusivity, p_ref, None, None).compute()
    fields = {}
    for toolbox_name, name in _ON_SURFACES.items():
        if name not in result:
            continue
        if toolbox_name.endswith("_sum"):
            fields[toolbox_name] = result[name].values.ravel()
        else:
            fields[toolbox_name] = layout.of_columns(result[name].variable)
    _, s, ct = surface.ocean.casts_for(Kinds("practical", "conservative"))
    for name, values in (("sns", s), ("ctns", ct)):
        on_surface = surface.interpolate(surface.ocean.profiles(values))
        fields[name] = layout.of_columns(on_surface.where(surface.p.notnull()))
    return fields


def _of_density(start: Surface, layout: _Layout) -> dict[str, Any]:
    """The density that defines the surfaces, if it is known, and its values on them."""
    levels = start.coords.get("surface")
    if levels is None:
        return {}
    fields: dict[str, Any] = {"glevels": np.atleast_1d(levels.values)}
    name = str(levels.attrs.get("defined_by"))
    # The toolbox calls the surfaces' values "glevels", the reference pressure "pr", and a density
    # of the user's own "pre".
    if (p_ref := labels.sigma_pressure(name)) is not None:
        fields["pr"] = p_ref
    if p_ref is not None or name in labels.GAMMAS or name in start.ocean.ds.data_vars:
        if p_ref is not None:
            toolbox_name = "sigma"
        else:
            toolbox_name = {"gamma_n": "gamma", "gamma_rf": "poly"}.get(name, "pre")
        fields[toolbox_name] = layout.on_levels(labels.named(start.ocean, name).variable)
    return fields
