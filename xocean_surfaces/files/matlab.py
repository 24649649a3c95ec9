"""The .mat files of the MATLAB toolbox analyze_surface: its input, and its saved structure.

The toolbox's arrays are ordered [depth lats longs]. It saves its results in one structure called
``ocean``, in which ``pns`` is the pressure on the first surfaces and ``pns_i`` on the optimised
ones.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import gsw
import numpy as np
import xarray as xr

from ..errors import OceanError, listing, optional
from ..kernels.seawater.eos import equations_of_state
from ..reading.metadata import settings

_DIMS = "level", "y", "x"
_FIELDS = {
    "s": {"standard_name": "sea_water_practical_salinity", "units": "1"},
    "t": {"standard_name": "sea_water_potential_temperature", "units": "degC"},
    "ct": {"standard_name": "sea_water_conservative_temperature", "units": "degC"},
    "p": {"standard_name": "sea_water_pressure_due_to_sea_water", "units": "dbar"},
    "lats": {"standard_name": "latitude", "units": "degrees_north"},
    "longs": {"standard_name": "longitude", "units": "degrees_east"},
    "n2": {"long_name": "squared buoyancy frequency", "units": "s-2"},
    "g": {"long_name": "gravitational acceleration", "units": "m s-2"},
    "u": {"standard_name": "sea_water_x_velocity", "units": "m s-1"},
    "v": {"standard_name": "sea_water_y_velocity", "units": "m s-1"},
    "pre": {"long_name": "prelabelled density", "units": "kg m-3"},
    "sigma": {"long_name": "potential density, from the toolbox", "units": "kg m-3"},
    "gamma": {"long_name": "neutral density, from the toolbox", "units": "kg m-3"},
    "poly": {"long_name": "gamma_rf, from the toolbox", "units": "kg m-3"},
}
_ALONG = {"p": "level", "lats": "y", "longs": "x"}  # when given as a vector
_SAVED_SURFACES = "pns", "pns_i"


def open_mat(
    path: str | os.PathLike[str], *, grid: str | None = None, wrap: bool | None = None
) -> xr.Dataset:
    """Read a .mat file (v5 to v7.3) that was made for analyze_surface, or saved by it.

    Parameters
    ----------
    path : path
        The file.
    grid : {"A", "B", "C"}, optional
        Where u and v sit; on B and C grids they are east and north of the tracer. By default the
        saved setting. A file with velocities and no setting asks for it when they are needed.
    wrap : bool, optional
        Whether longitude is periodic. By default the saved setting, or what the positions show.

    Returns
    -------
    Dataset
        The variables under their own names, on (``level``, ``y``, ``x``). ``t`` is potential
        temperature (°C), ``s`` practical salinity and ``p`` pressure (dbar); your own ``n2`` and
        ``g`` are used. Of a saved ``ocean`` structure the data, the densities and the surfaces
        ``pns`` and ``pns_i`` are read; pass those to ``ds.neutral.analyze``.

    See Also
    --------
    save_mat, NeutralAccessor.analyze

    Examples
    --------
    >>> ds = xs.open_mat("ocean.mat")
    """
    contents = _read(Path(path))
    is_structure = isinstance(contents.get("ocean"), dict)
    contents = contents["ocean"] if is_structure else contents
    for name in (*_FIELDS, *_SAVED_SURFACES):
        values = np.asarray(contents.get(name, ()))
        if values.dtype.kind not in "fiub" or values.ndim > 3:
            raise OceanError(
                f"{name!r} in {str(path)!r} must be real numbers as [depth lats longs], but it "
                f"holds {values.dtype} shaped {values.shape}. Save one time step a file."
            )
    lacking = [name for name in ("s", "p", "lats", "longs") if not np.size(contents.get(name, ()))]
    if not any(np.size(contents.get(name, ())) for name in ("t", "ct")):
        lacking.append("t or ct")
    if lacking:
        raise OceanError(
            f"{str(path)!r} lacks {listing(lacking)}; it has {listing(contents)}. The toolbox's "
            "layout is s, t or ct, p, lats and longs, as [depth lats longs]."
        )
    # MATLAB drops trailing dimensions of length one, so they are put back.
    sizes = dict(zip(_DIMS, (*np.shape(contents["s"]), 1, 1), strict=False))
    ds = xr.Dataset(attrs={"source": "a .mat file of analyze_surface"})
    for name in (*_FIELDS, *_SAVED_SURFACES):
        if np.size(contents.get(name, ())):
            attrs = _FIELDS.get(name, {"long_name": "pressure on a saved surface", "units": "dbar"})
            ds[name] = _with_dims(name, np.asarray(contents[name], float), sizes, dict(attrs))

    setting_words = _setting_words(contents.get("settings", {}))
    configuration: dict[str, Any] = {
        "vertical": "p",
        "salinity": "s",
        "temperature": _temperature_name(ds, is_structure),
    }
    configuration["gravity"] = "g" if "g" in ds else None
    is_users_n2 = "n2" in ds and "p_mid" not in contents  # with p_mid, the toolbox computed it
    configuration["n2"] = "n2" if is_users_n2 else None
    saved_grid = next((kind for kind in "ABC" if f"{kind.lower()}grid" in setting_words), None)
    configuration["stagger"] = grid or saved_grid
    configuration["stagger_side"] = "northeast"
    configuration["velocity_axes"] = "geographic" if "geographic" in setting_words else None
    eos = contents["settings"].get("eos") if isinstance(contents.get("settings"), dict) else None
    if eos in set(equations_of_state()) - {"linear"}:
        configuration["eos"] = eos
    # The toolbox's setting is "long" for a periodic longitude, and otherwise "none".
    if wrap is None and setting_words & {"long", "none"}:
        wrap = "long" in setting_words
    configuration["wrap"] = wrap
    return settings.write(ds.set_coords(["p", "lats", "longs"]), configuration)


def _temperature_name(ds: xr.Dataset, is_structure: bool) -> str:
    """Choose "ct", unless the toolbox derived it from "t", which it wrongly treats as in situ.

    In a saved structure, that shows as a "ct" more than 0.02 °C from the Conservative Temperature
    that follows from the potential temperature "t".
    """
    if is_structure and "t" in ds and "ct" in ds:
        return "t" if abs(gsw.CT_from_pt(ds["s"], ds["t"]) - ds["ct"]).max() > 0.02 else "ct"
    return "ct" if "ct" in ds else "t"


def _with_dims(name: str, values: np.ndarray, sizes: dict[str, int], attrs: dict) -> xr.Variable:
    """Infer an array's dimensions from its shape: MATLAB has no names, and drops trailing 1s.

    ``sizes`` has the lengths of "level", "y" and "x", as the salinity shows them.
    """
    level, y, x = sizes.values()
    if name in _ALONG and values.size == sizes[_ALONG[name]] == max(values.shape, default=1):
        return xr.Variable(_ALONG[name], values.ravel(), attrs)
    if values.size == 1 and name == "g":
        return xr.Variable((), values.item(), attrs)
    shape = (*values.shape, 1, 1)[:3]
    # These may be maps, either alone or stacked along a first axis of levels or surfaces.
    if name in ("lats", "longs", "g", *_SAVED_SURFACES) and (y, x) in (shape[:2], shape[1:]):
        flat = values.reshape(-1, y, x)
        if name in _SAVED_SURFACES and len(flat) > 1:
            return xr.Variable(("surface", "y", "x"), flat, attrs)
        if name != "g" or len(flat) == 1:
            return xr.Variable(("y", "x"), flat[0], attrs)
    if shape == (level, y, x):
        return xr.Variable(_DIMS, values.reshape(shape), attrs)
    if name == "n2" and shape == (level - 1, y, x):
        return xr.Variable(("level_mid", "y", "x"), values.reshape(shape), attrs)
    raise OceanError(
        f"{name!r} has the shape {values.shape}, which does not fit s, {(level, y, x)}. The "
        "toolbox's order is [depth lats longs]; permute the arrays and save them again."
    )


def _setting_words(value: Any) -> set[str]:
    """The texts among the settings, such as "bgrid" and "long", whatever their fields' names."""
    if isinstance(value, dict):
        return {word for part in value.values() for word in _setting_words(part)}
    return {"".join(filter(str.isalpha, value.lower()))} if isinstance(value, str) else set()


def _read(path: Path) -> dict[str, Any]:
    """Arrays in MATLAB's own order, texts as str, and structures as dicts."""
    from scipy.io import matlab

    with path.open("rb") as file:
        try:
            if matlab.matfile_version(file)[0] < 2:  # 2 is MATLAB's v7.3, which is HDF5
                contents = matlab.loadmat(file)
                return {
                    name: _from_v5(value)
                    for name, value in contents.items()
                    if not name.startswith("__")
                }
            with optional("h5py", "io").File(file) as hdf:
                return _from_hdf(hdf)
        except ImportError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in its reader
            raise OceanError(f"{str(path)!r} cannot be read as a .mat file: {error}") from error


def _from_v5(value: Any) -> Any:
    """A value from SciPy's ``loadmat``, with a structure as a dict and characters as a str."""
    if not isinstance(value, np.ndarray):  # a sparse matrix, or a part of a function handle
        return np.empty(0)
    if value.dtype.names and value.size:
        return {name: _from_v5(value.flat[0][name]) for name in value.dtype.names}
    return "".join(value.ravel()) if value.dtype.kind == "U" else value


def _from_hdf(node: Any) -> Any:
    """A group of a v7.3 file as a dict, or one of its datasets as a str or an array.

    Names that start with "#" are MATLAB's own bookkeeping. Arrays are stored with their axes in
    reverse order, and so are transposed.
    """
    if hasattr(node, "items"):
        return {name: _from_hdf(child) for name, child in node.items() if not name.startswith("#")}
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return "".join(map(chr, node[()].ravel()))
    return node[()].T
