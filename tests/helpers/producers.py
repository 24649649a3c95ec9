"""One known ocean, written as each producer would write it."""

import gsw
import numpy as np
import xarray as xr

LON, LAT = np.meshgrid(np.arange(200.0, 208), np.arange(20.0, 26))
DEPTH = np.array([5.0, 30, 80, 200, 500, 1100, 2000])
Z = DEPTH[:, None, None] + 0 * LON
SEA = (LON != 201) | (LAT != 22)
SP = np.where(SEA, 34.4 + 0.8 * np.exp(-Z / 300) + Z / 8000 + 0.01 * (LON - 200), np.nan)
PT = np.where(SEA, 2 + 22 * np.exp(-Z / 450) - 0.05 * (LAT - 20), np.nan)
P = gsw.p_from_z(-Z, LAT)
SA = gsw.SA_from_SP(SP, P, LON, LAT)
CT = gsw.CT_from_pt(SA, PT)
INSITU = gsw.t_from_CT(SA, CT, P)
ANGLE = gsw.Turner_Rsubrho(SA, CT, P)[0]
THICKNESS = np.diff(np.r_[0, 10, 50, 110, 290, 710, 1490, 2510])[:, None, None] + 0 * LON
EAST, NORTH = "degrees_east", "degrees_north"
SIGMA = -DEPTH / 2500


def v(dims, values, units=None, sn=None, ln=None, land=None, **attrs):
    attrs |= {
        "units": units,
        "standard_name": sn and sn.replace("~", "sea_water_"),
        "long_name": ln,
    }
    values = values if land is None else np.where(np.isnan(values), land, values)
    return xr.Variable(dims.split(), values, {k: a for k, a in attrs.items() if a is not None})


def flat(values):
    """As (profile, level)."""
    return values.reshape(DEPTH.size, -1).T


def regular(dims, salt, heat, depth=DEPTH, units="m", **vertical):
    z, y, x = dims.split()
    axes = {z: v(z, depth, units, **vertical), y: v(y, LAT[:, 0], NORTH), x: v(x, LON[0], EAST)}
    return axes | {name: v(dims, *rest) for name, *rest in (salt, heat)}


# fmt: off
PRODUCERS = {
    "CMIP3": regular("depth lat lon", ("so", SP, "1e-3", "~salinity"), ("thetao", PT + 273.15, "K", "~potential_temperature"), positive="down"),
    "CMIP6 in TEOS-10": regular("lev lat lon", ("so", SA, "g kg-1", "~absolute_salinity"), ("bigthetao", CT, "degC", "~conservative_temperature"), sn="depth"),
    "CESM2": {
        "so": v("lev nlat nlon", SP, "0.001", "~salinity"), "thetao": v("lev nlat nlon", PT, "degC", "~potential_temperature"),
        "lev": v("lev", DEPTH * 100, "centimeters", "olevel", positive="down"), "lev_bnds": v("lev d2", np.ones((7, 2)), "m"),
        "lon": v("nlat nlon", LON, EAST), "lat": v("nlat nlon", LAT, NORTH),
    },
    "NEMO": {
        "vosaline": v("deptht y x", SP, "PSU", land=0), "votemper": v("deptht y x", PT, "degC", "~potential_temperature", land=0),
        "deptht": v("deptht", DEPTH, "m", positive="down"), "nav_lon": v("y x", LON - 360), "nav_lat": v("y x", LAT),
    },
    "MOM5": regular("st_ocean yt_ocean xt_ocean", ("salt", SP, "psu", "~salinity", "Practical Salinity", -1e20), ("temp", PT + 273.15, "degrees K", None, "Potential temperature", -1e20), units="meters", cartesian_axis="Z"),
    "MOM6 layers": {
        "so": v("zl yh xh", SP, "psu", "~salinity"), "thetao": v("zl yh xh", PT, "degC", "~potential_temperature"),
        "zl": v("zl", DEPTH, "meter", ln="Layer pseudo-depth, -z*", positive="down"), "thkcello": v("zl yh xh", THICKNESS, "m", "cell_thickness"),
        "xh": v("xh", LON[0] - 90, EAST, ln="h point nominal longitude"), "yh": v("yh", LAT[:, 0] + 9, NORTH, ln="h point nominal latitude"), "geolon": v("yh xh", LON, EAST), "geolat": v("yh xh", LAT, NORTH),
        "thetao_xyave": v("zl", DEPTH * 0, "degC", "~potential_temperature"),
    },
    "POP": {
        "SALT": v("z_t nlat nlon", SP / 1000, "msu", ln="Salinity", land=9.96921e36), "TEMP": v("z_t nlat nlon", PT, "degC", ln="Potential Temperature", land=9.96921e36),
        "z_t": v("z_t", DEPTH * 100, "centimeters", positive="down"), "TLONG": v("nlat nlon", LON, EAST), "TLAT": v("nlat nlon", LAT, NORTH),
        "ULONG": v("nlat nlon", LON + 0.5, EAST), "ULAT": v("nlat nlon", LAT + 0.5, NORTH),
    },
    "MITgcm": regular("Z YC XC", ("SALT", SP, "psu", "SALT", None, 0), ("THETA", PT, "degree_Celcius", "THETA", None, 0), -DEPTH, positive="down"),
    "ECCO": {
        "SALT": v("k tile j i", SP[:, None], "1e-3", "~salinity"), "THETA": v("k tile j i", PT[:, None], "degree_C", "~potential_temperature"),
        "k": v("k", np.arange(7), axis="Z"), "Z": v("k", -DEPTH, "m", "depth", positive="up"), "XC": v("tile j i", LON[None], EAST), "YC": v("tile j i", LAT[None], NORTH),
    },
    "ROMS": {
        "salt": v("s_rho eta_rho xi_rho", SP, land=24.3), "temp": v("s_rho eta_rho xi_rho", PT, "Celsius", ln="potential temperature", land=3.5),
        "s_rho": v("s_rho", SIGMA, sn="ocean_s_coordinate_g1", formula_terms="s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc"),
        "Cs_r": v("s_rho", SIGMA), "hc": v("", 20.0), "h": v("eta_rho xi_rho", 2500 + 0 * LON, "meter"), "zeta": v("eta_rho xi_rho", 0 * LON),
        "lon_rho": v("eta_rho xi_rho", LON, "meters"), "lat_rho": v("eta_rho xi_rho", LAT, "meters"), "mask_rho": v("eta_rho xi_rho", SEA * 1.0),
    },
    "sigma levels": regular("sigma lat lon", ("salinity", SP), ("theta", PT), SIGMA, None, sn="ocean_sigma_coordinate", formula_terms="sigma: sigma eta: elev depth: bathy")
    | {"elev": v("lat lon", 0 * LON), "bathy": v("lat lon", 2500 + 0 * LON, "m", "sea_floor_depth")},
    "FVCOM": {
        "salinity": v("siglay node", flat(SP).T, "1e-3", "~salinity"), "temp": v("siglay node", flat(INSITU).T, "degrees_C", "~temperature", "temperature"),
        "siglay": v("siglay node", flat(-Z / 2500).T, sn="ocean_sigma/general_coordinate", formula_terms="sigma: siglay eta: zeta depth: h"),
        "h": v("node", [2500.0] * 48, "m"), "zeta": v("node", [0.0] * 48), "lon": v("node", LON.ravel(), EAST), "lat": v("node", LAT.ravel(), NORTH),
    },
    "IAP": regular("depth_std lat lon", ("salinity", SP), ("temp", INSITU, None, "~temperature"), sn="depth"),
    "Roemmich-Gilson": regular("depth LATITUDE LONGITUDE", ("ARGO_SALINITY_MEAN", SP), ("ARGO_TEMPERATURE_MEAN", INSITU)),
    "Copernicus in situ": {
        "PSAL": v("TIME DEPTH", flat(SP), "0.001"), "TEMP": v("TIME DEPTH", flat(INSITU), "degrees_C", "~temperature"),
        "PRES": v("TIME DEPTH", flat(np.where(LON < 204, P, np.nan)), "dbar"), "DEPH": v("TIME DEPTH", flat(np.where(LON < 204, np.nan, Z)), "m"),
        "LONGITUDE": v("TIME", LON.ravel()), "LATITUDE": v("TIME", LAT.ravel()),
    },
    "HYCOM": regular("depth lat lon", ("salinity", SP, "psu", "~salinity"), ("water_temp", INSITU, "degC", "~temperature"), positive="down")
    | {"salinity_bottom": v("lat lon", SP[-1], "psu", "~salinity_at_bottom"), "water_temp_bottom": v("lat lon", PT[-1], "degC", "~temperature_at_bottom")},
    "Copernicus": regular("depth latitude longitude", ("so", SP, "1e-3", "~salinity"), ("thetao", PT, "degrees_C", "~potential_temperature", "Temperature"))
    | {"bottomT": v("latitude longitude", PT[-1], "degrees_C", "~potential_temperature_at_sea_floor")},
    "WOA": regular("depth lat lon", ("s_an", SP, "1e-3", "~salinity"), ("t_an", INSITU, "degrees_celsius", "~temperature"), units="meters")
    | {f"{x}_{y}": v("depth lat lon", SP + 1, sn=sn) for x, sn in (("s", "~salinity"), ("t", "~temperature")) for y in ("mn", "oa", "sd")},
    "WOA on MOM": regular("ZT GRID_Y_T GRID_X_T", ("salt", SP, "1", None, None, -1e34), ("temp", PT, "degrees celsius", None, "Potential temperature", -1e34), units="meters", axis="Z"),
    "EN4": regular("depth lat lon", ("salinity", SP, "psu", "~salinity"), ("temperature", PT + 273.15, "kelvin", "~potential_temperature"), units="metres")
    | {"temperature_uncertainty": v("depth lat lon", PT * 0, "kelvin", ln="temperature_error_standard_deviation")},
    "EN profiles": {
        "PSAL_CORRECTED": v("N_PROF N_LEVELS", flat(SP), "1", land=99999), "POTM_CORRECTED": v("N_PROF N_LEVELS", flat(PT), "degree_celsius", land=99999),
        "DEPH_CORRECTED": v("N_PROF N_LEVELS", flat(Z), "metre"), "LONGITUDE": v("N_PROF", LON.ravel()), "LATITUDE": v("N_PROF", LAT.ravel()),
    },
    "glider": {
        "salinity": v("time depth", flat(SP), "1e-3", "~practical_salinity"), "temperature": v("time depth", flat(INSITU), "Celsius", "~temperature"),
        "potential_temperature": v("time depth", flat(PT), "Celsius", "~potential_temperature"), "depth": v("depth", DEPTH, "m"),
        "pressure": v("time depth", flat(P), "dbar", "~pressure"), "longitude": v("time", LON.ravel()), "latitude": v("time", LAT.ravel()),
    },
    "FESOM": {
        "salt": v("nod2 nz1", flat(SP), "psu", land=0), "temp": v("nod2 nz1", flat(PT), "C", land=0), "nz1": v("nz1", DEPTH, "m"),
        "lon": v("nod2", LON.ravel()), "lat": v("nod2", LAT.ravel()),
    },
    "MPAS": {
        "salinity": v("nCells nVertLevels", flat(SP), "grams salt per kilogram seawater", land=-1e34), "temperature": v("nCells nVertLevels", flat(PT), "degrees Celsius", land=-1e34),
        "layerThickness": v("nCells nVertLevels", flat(THICKNESS), "m"), "refBottomDepth": v("nVertLevels", THICKNESS[:, 0, 0].cumsum(), "m"),
        "lonCell": v("nCells", np.radians(LON.ravel())), "latCell": v("nCells", np.radians(LAT.ravel())),
    },
    "capitals and pascals": {
        "Salinity": v("Level Y X", SA / 1000, "KG/KG", ln="ABSOLUTE SALINITY"), "Temperature": v("Level Y X", CT, "DEG C", ln="Conservative Temperature"),
        "Pressure": v("Level Y X", P * 1e4, "Pa"), "Longitude": v("Y X", np.radians(LON), "Radians"), "Latitude": v("Y X", np.radians(LAT), "Radians"),
    },
    "land mask": regular("z lat lon", ("S", SP, None, None, None, 35), ("ptemp", PT, None, None, None, 10), -DEPTH, None) | {"mask": v("lat lon", ~SEA * 1)},
    "sea mask": regular("z lat lon", ("S", SP, None, None, None, 35), ("ptemp", PT, None, None, None, 10), -DEPTH, None) | {"mask": v("lat lon", SEA * 1)},
}
# fmt: on
