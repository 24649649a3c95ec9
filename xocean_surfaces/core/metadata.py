"""The name, units and description of every output: one table, which also makes the docs' page."""

from __future__ import annotations

import enum
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._version import __version__
from ..kernels.column.roots import Status
from ..kernels.column.stratification import Regime
from ..kernels.grid.basins import Basin
from ..kernels.surface.station_pairs import PairStatus

FORMAT_KEY = "xocean_surfaces_format"
FORMAT_VERSION = 1  # of saved results; raised only together with a migration
GLOBAL_ATTRIBUTES = {
    "Conventions": "CF-1.8",
    "title": "Water-mass analysis on density surfaces",
    "history": f"made by xocean_surfaces {__version__}",
    "source": f"xocean_surfaces {__version__}",
    FORMAT_KEY: np.int32(FORMAT_VERSION),
}


class Quantity(NamedTuple):
    """The attributes of one output.

    ``units`` is None for names and codes, and ``standard_name`` is None if CF has none. ``flags``
    is the enumeration of the codes, for an output that holds codes.
    """

    long_name: str
    units: str | None
    standard_name: str | None = None
    flags: type[enum.IntEnum] | None = None


_PRESSURE = "sea_water_pressure_due_to_sea_water"
_DIAPYCNAL = {
    "e_cab": "cabbeling",
    "e_therm": "thermobaricity",
    "e_hel": "neutral helicity",
    "e_hel_x": "neutral helicity, from the eastward flow",
    "e_hel_y": "neutral helicity, from the northward flow",
}

# What drives each process that has a name of ours. It fills the {} of the quantities "process".
CAUSES = {
    "cabbeling": "cabbeling",
    "thermobaricity": "thermobaricity",
    "surface_heat": "the surface flux of heat",
    "surface_water": "the surface flux of fresh water",
    "surface_salt": "the surface flux of salt",
    "restoring": "restoring",
    "vertical_diffusion": "vertical diffusion",
    "neutral_diffusion": "neutral diffusion",
    "geothermal": "geothermal heat",
    "frazil": "the forming of frazil ice",
    "kpp_nonlocal": "the nonlocal flux of KPP",
    "lateral_diffusion": "lateral diffusion",
    "boundary_diffusion": "lateral diffusion in the boundary layer",
    "overflows": "the schemes for overflows",
    "time_filter": "the time filter",
}

# A key "name:variant" describes the output "name" in one of its meanings.
QUANTITIES: dict[str, Quantity] = {
    "salinity:absolute": Quantity("Absolute Salinity", "g kg-1", "sea_water_absolute_salinity"),
    "salinity:practical": Quantity("Practical Salinity", "1", "sea_water_practical_salinity"),
    "salinity:reference": Quantity("Reference Salinity", "g kg-1", "sea_water_reference_salinity"),
    "salinity:preformed": Quantity("Preformed Salinity", "g kg-1", "sea_water_preformed_salinity"),
    "temperature:insitu": Quantity("in-situ temperature", "degC", "sea_water_temperature"),
    "temperature:conservative": Quantity(
        "Conservative Temperature", "degC", "sea_water_conservative_temperature"
    ),
    "temperature:potential": Quantity(
        "potential temperature", "degC", "sea_water_potential_temperature"
    ),
    "pressure": Quantity("sea pressure", "dbar", _PRESSURE),
    "pressure_mid": Quantity("sea pressure midway between levels", "dbar", _PRESSURE),
    "depth": Quantity("depth", "m", "depth"),
    "pressure:mixed_layer": Quantity("sea pressure at the base of the mixed layer", "dbar"),
    "depth:mixed_layer": Quantity(
        "depth of the base of the mixed layer", "m", "ocean_mixed_layer_thickness"
    ),
    "turner_angle": Quantity("Turner angle", "degree"),
    "stability_ratio": Quantity("stability ratio", "1"),
    "regime": Quantity("double-diffusive regime", None, flags=Regime),
    "n2": Quantity(
        "squared buoyancy frequency", "s-2", "square_of_brunt_vaisala_frequency_in_sea_water"
    ),
    "alpha": Quantity("thermal expansion coefficient", "K-1"),
    "beta:absolute": Quantity("saline contraction coefficient", "kg g-1"),
    "beta:practical": Quantity("saline contraction coefficient", "1"),
    "thermobaric": Quantity("thermobaric coefficient", "K-1 Pa-1"),
    "cabbeling:coefficient": Quantity("cabbeling coefficient", "K-2"),
    "slope_ratio": Quantity("isopycnal slope ratio r", "1"),
    "temperature_gradient_ratio": Quantity("isopycnal temperature gradient ratio G", "1"),
    "salinity_gradient_ratio": Quantity("isopycnal salinity gradient ratio G/r", "1"),
    "sigma": Quantity("potential density anomaly", "kg m-3", "sea_water_sigma_theta"),
    "gamma_n": Quantity("neutral density anomaly", "kg m-3", "sea_water_neutral_density"),
    "lower": Quantity("error bar below the neutral density", "kg m-3"),
    "upper": Quantity("error bar above the neutral density", "kg m-3"),
    "gamma_rf": Quantity("rational-function approximation of neutral density anomaly", "kg m-3"),
    "gamma_ew": Quantity("North Atlantic approximation of neutral density anomaly", "kg m-3"),
    "gamma_omega": Quantity("neutral density anomaly from omega surfaces", "kg m-3"),
    "veronis_density": Quantity("Veronis density anomaly", "kg m-3"),
    "status": Quantity("why a column has no value", None, "status_flag", Status),
    "geostrophic_status": Quantity("why a column has no value", None, "status_flag", Status),
    "crossed": Quantity("whether the surface is out of order with another here", "1"),
    "crossings": Quantity("number of crossings below the mixed layer", "1"),
    "converged": Quantity("whether the optimisation converged", "1"),
    "iterations": Quantity("number of iterations made", "1"),
    "error_history": Quantity("RMS neutrality error after each iteration", "m-1"),
    "iteration": Quantity("iteration; 0 is the start", "1"),
    "label": Quantity("Veronis density anomaly of the surface at its label cast", "kg m-3"),
    "label_lon": Quantity("longitude of the label cast", "degree"),
    "label_lat": Quantity("latitude of the label cast", "degree"),
    "gap": Quantity("pressure at the end of the trajectory less that at its start", "dbar"),
    "u": Quantity("eastward velocity", "m s-1", "eastward_sea_water_velocity"),
    "v": Quantity("northward velocity", "m s-1", "northward_sea_water_velocity"),
    "epsilon": Quantity("magnitude of the neutrality error", "m-1"),
    "epsilon_x": Quantity("eastward neutrality error", "m-1"),
    "epsilon_y": Quantity("northward neutrality error", "m-1"),
    "epsilon_curl": Quantity("curl of the neutrality error", "m-2"),
    "slope": Quantity("magnitude of the slope error", "1"),
    "slope_x": Quantity("eastward slope of the neutral plane less that of the surface", "1"),
    "slope_y": Quantity("northward slope of the neutral plane less that of the surface", "1"),
    "slope_curl": Quantity("curl of the slope error", "m-1"),
    "fictitious_diffusivity": Quantity("fictitious diapycnal diffusivity", "m2 s-1"),
    "helicity": Quantity("neutral helicity", "m-3"),
    **{
        name + suffix: Quantity(text.format(cause), units)
        for name, cause in _DIAPYCNAL.items()
        for suffix, text, units in (
            ("", "upward dia-surface velocity due to {}", "m s-1"),
            ("_transport", "upward transport through each cell due to {}", "m3 s-1"),
            ("_transport_total", "upward transport through the surface due to {}", "m3 s-1"),
            ("_area_excluded", "area left out of the total transport due to {}", "m2"),
            (
                "_top_ten_share",
                "share of the ten largest cells in the gross transport due to {}",
                "1",
            ),
        )
    },
    **{
        f"{name}_tilt_error": Quantity(
            f"change of the total due to {_DIAPYCNAL[name]} if gradients were along neutral "
            "planes, over its gross transport",
            "1",
        )
        for name in ("e_cab", "e_therm")
    },
    "far_from_neutral": Quantity("whether the surface is too far from neutral for its totals", "1"),
    "area_total": Quantity("area of the surface", "m2"),
    "area_too_steep": Quantity("area where the surface is steeper than max_slope", "m2"),
    "dynamic_height": Quantity("dynamic height anomaly", "m2 s-2"),
    "streamfunction": Quantity("geostrophic streamfunction", "m2 s-2"),
    # They are relative to a level, so CF's names for the absolute flow do not fit them.
    "u_geo": Quantity("eastward geostrophic velocity", "m s-1"),
    "v_geo": Quantity("northward geostrophic velocity", "m s-1"),
    "thickness": Quantity("thickness of the layer", "m"),
    "thickness_excluded": Quantity("thickness of the water that is in no layer", "m"),
    "thickness_unlabelled": Quantity("thickness of the water that has no density", "m"),
    "coverage": Quantity("share of the layer that has values", "1"),
    "volume_unlabelled": Quantity("volume of the water that has no density", "m3"),
    "volume": Quantity("volume of the layer in each column", "m3"),
    "volume:census": Quantity("volume of the class", "m3"),
    "volume_total": Quantity("volume of the layer", "m3"),
    "volume_excluded": Quantity("volume of the water that is in no class", "m3"),
    "potential_vorticity": Quantity(
        "planetary potential vorticity of the layer",
        "m-1 s-1",
        "potential_vorticity_of_ocean_layer",
    ),
    "region": Quantity("name of the region", None),
    "latitude": Quantity("latitude", "degrees_north", "latitude"),
    "line_latitude": Quantity("mean latitude of the faces that were summed", "degree"),
    "overturning": Quantity("northward transport of water lighter than each density", "m3 s-1"),
    "net_transport": Quantity("northward transport of all the water", "m3 s-1"),
    "transport_unlabelled": Quantity("northward transport of the water with no density", "m3 s-1"),
    "transport": Quantity("transport to the left, through each face or pair", "m3 s-1"),
    "transport_total": Quantity("transport to the left of the path", "m3 s-1"),
    "cumulative_transport": Quantity(
        "transport of all the layers to the left, from the first station", "m3 s-1"
    ),
    "transport_total:into": Quantity("net transport into the region", "m3 s-1"),
    "heat_transport": Quantity("heat", "W"),
    "fresh_water_transport": Quantity("fresh water", "m3 s-1"),
    "salt_transport": Quantity("salt", "kg s-1"),
    "surface_depth": Quantity(
        "depth above which the latitude has the area of the lighter water", "m"
    ),
    "area_total:line": Quantity("area of the water on the line", "m2"),
    "area_missing": Quantity("area of the water whose flow is missing", "m2"),
    "area_unlabelled:surface": Quantity("area of the sea surface that has no density", "m2"),
    "area_unlabelled": Quantity("area of the water that has no density", "m2"),
    "section": Quantity("name of the path", None),
    "basin": Quantity("ocean basin", None, flags=Basin),
    "area": Quantity("area of the layer between the stations", "m2"),
    "first_cast": Quantity("index of the pair's first cast; -1 where there is no pair", "1"),
    "second_cast": Quantity("index of the pair's second cast; -1 where there is no pair", "1"),
    "velocity_added": Quantity(
        "uniform velocity that was added to reach the net transport", "m s-1"
    ),
    "transport_excluded": Quantity("transport of the water that is in no layer", "m3 s-1"),
    "transport_triangle": Quantity(
        "part of the transport that is in the bottom triangle", "m3 s-1"
    ),
    "distance": Quantity("distance along the path", "m"),
    "path_lon": Quantity("longitude at which the path meets the face", "degrees_east", "longitude"),
    "path_lat": Quantity("latitude at which the path meets the face", "degrees_north", "latitude"),
    "pair_lon": Quantity("longitude midway between the stations", "degrees_east", "longitude"),
    "pair_lat": Quantity("latitude midway between the stations", "degrees_north", "latitude"),
    "velocity": Quantity("geostrophic velocity to the left of the track", "m s-1"),
    "width": Quantity("distance between the stations", "m"),
    "reference_pressure": Quantity("sea pressure of no motion", "dbar"),
    "status:pair": Quantity("why no pair starts at a cast", None, "status_flag", PairStatus),
    "spiciness": Quantity("spiciness", "kg m-3"),
    "gradient": Quantity("magnitude of the gradient", "m-1"),
    "gradient_x": Quantity("eastward gradient", "m-1"),
    "gradient_y": Quantity("northward gradient", "m-1"),
    "neutral_slope": Quantity("magnitude of the slope of the neutral plane", "1"),
    "neutral_slope_x": Quantity("eastward rise of the neutral plane", "1"),
    "neutral_slope_y": Quantity("northward rise of the neutral plane", "1"),
    "heave": Quantity("change due to heave", "1"),
    "spice": Quantity("change due to spice", "1"),
    "displacement": Quantity("downward displacement from the reference", "dbar"),
    "process": Quantity("transformation toward denser water by {}", "m3 s-1"),
    "process_map": Quantity("transformation toward denser water by {}, per unit area", "m s-1"),
    "process_area_excluded": Quantity("area of sea with no density, or no value of {}", "m2"),
    "storage": Quantity("gain of volume of the denser water", "m3 s-1"),
    "inflow": Quantity("flow of the denser water into the region", "m3 s-1"),
    "surface_source": Quantity("volume that the surface flux adds to the denser water", "m3 s-1"),
    "residual": Quantity("gain of the denser water that no term explains", "m3 s-1"),
    "numerical_mixing": Quantity("transformation toward denser water by advection", "m3 s-1"),
    "heat_closure": Quantity("worst cell's misfit of heat, over the RMS tendency", "1"),
    "salt_closure": Quantity("worst cell's misfit of salt, over the RMS tendency", "1"),
    "volume_interior": Quantity("volume between the mixed layer and the deepest level", "m3"),
    "volume_excluded:mixing": Quantity("volume of the interior that is left out", "m3"),
    "volume_unstable": Quantity("volume that is left out for not being stably stratified", "m3"),
    "salinity_change:absolute": Quantity(
        "change of Absolute Salinity made to stabilise the column", "g kg-1"
    ),
    "salinity_change:practical": Quantity(
        "change of Practical Salinity made to stabilise the column", "1"
    ),
    "temperature_change": Quantity("change of temperature made to stabilise the column", "K"),
    "stabilized": Quantity("whether the column was changed", "1"),
}


def attributes(key: str) -> dict[str, Any]:
    """The CF attributes of the output that has this key in `QUANTITIES`."""
    quantity = QUANTITIES[key]
    attrs: dict[str, Any] = {
        name: value for name, value in quantity._asdict().items() if name != "flags" and value
    }
    if quantity.flags:
        attrs["flag_values"] = np.array(list(quantity.flags), np.int8)
        attrs["flag_meanings"] = " ".join(flag.name.lower() for flag in quantity.flags)
    if quantity.standard_name == "depth":
        attrs["positive"] = "down"
    return attrs


def flags_of(attrs: Mapping[Any, Any]) -> dict[int, str]:
    """The meaning of each code of a CF flag variable; empty if the attributes describe none.

    It is also empty if the codes are not finite numbers, or are not as many as the meanings.
    """
    codes = np.ravel(attrs.get("flag_values", ()))
    meanings = str(attrs.get("flag_meanings", ""))
    if codes.dtype.kind in "SU":  # CMIP writes them as one string
        text = " ".join(codes.astype(str))
        if re.fullmatch(r"[-\d\s,]+", text):  # whole numbers, separated by spaces or commas
            codes = np.array(re.findall(r"-?\d+", text), int)
    if (
        codes.dtype.kind not in "iuf"
        or not np.isfinite(codes).all()
        or codes.size != len(meanings.split())
    ):
        return {}
    return dict(zip(map(int, codes), meanings.split(), strict=True))
