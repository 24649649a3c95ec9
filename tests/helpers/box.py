"""A small box whose volumes and transports are known, under each model's names; and bottles."""

import numpy as np
import pandas as pd
import xarray as xr

from .oceans import RADIUS
from .producers import EAST, NORTH, v

EVERYTHING = [-np.inf, np.inf]
INTERFACES = np.array([0.0, 100, 300, 600, 1000])
DEPTH, DZ = (INTERFACES[1:] + INTERFACES[:-1]) / 2, np.diff(INTERFACES)
LON, LAT = np.meshgrid(np.arange(6) + 0.5, np.arange(6) + 24.5)
FLAT, CELLS = np.ones((6, 6)), np.ones((4, 6, 6))
THETA = np.array([20.0, 15, 10, 5])[:, None, None] * CELLS
THICKNESS = DZ[:, None, None] * CELLS
TARGET = "Target Potential Density at cell center"
DY = RADIUS * np.radians(1)
DX = DY * np.cos(np.radians(LAT + 0.5))  # of the northern faces
AREA = RADIUS * DY * (np.sin(np.radians(LAT + 0.5)) - np.sin(np.radians(LAT - 0.5)))
WIDTH = 6 * DY * np.cos(np.radians(27))  # along 27°N


def cmip(**more):
    """6 by 6 cells of 1° from 0°E 24°N, down to 1000 m, with vo = 1 cm/s and no uo."""
    at, at_v = "lev lat lon", "lev lat_v lon"
    ds = xr.Dataset(
        {
            "so": v(at, 35 * CELLS, "0.001", "~salinity"),
            "thetao": v(at, THETA, "degC", "~potential_temperature"),
            "vo": v(at_v, 0.01 * CELLS, "m s-1", "~y_velocity"),
            "lev": v("lev", DEPTH, "m", "depth", positive="down", bounds="lev_bnds"),
            "lev_bnds": v("lev bnds", np.c_[INTERFACES[:-1], INTERFACES[1:]]),
            "lon": v("lon", LON[0], EAST),
            "lat": v("lat", LAT[:, 0], NORTH),
            "lon_u": v("lon_u", LON[0] + 0.5, EAST),
            "lat_v": v("lat_v", LAT[:, 0] + 0.5, NORTH),
        }
    )
    return ds.assign(more)


def vmo(units="kg s-1", sverdrups=8):
    """A northward mass transport, spread evenly over the water of each latitude."""
    flow = sverdrups * 1035e6 * THICKNESS / 6000
    return v("lev lat_v lon", flow, units, "ocean_mass_y_transport")


def mom6(**more):
    names = {"lev": "z_l", "lat": "yh", "lon": "xh", "lat_v": "yq", "lon_u": "xq"}
    ds = cmip().drop_vars("lev_bnds").rename(names).assign_coords(z_i=v("z_i", INTERFACES, "m"))
    ds.z_l.attrs = {"units": "m", "positive": "down", "edges": "z_i"}
    return ds.assign(more)


def nemo(**more):
    at = "deptht y x"
    ds = xr.Dataset(
        {
            "so": v(at, 35 * CELLS, "1e-3"),
            "thetao": v(at, THETA, "degC", "~potential_temperature"),
            "voce": v("depthv y x", 0.01 * CELLS, "m/s"),
            "uoce": v("depthu y x", 0 * CELLS, "m/s"),
            "e3t_0": v("deptht", DZ, "m"),
        }
        | {f"depth{p}": v(f"depth{p}", DEPTH, "m", positive="down") for p in "tuv"}
    )
    return ds.assign_coords(nav_lon=v("y x", LON), nav_lat=v("y x", LAT)).assign(more)


def pop(**more):
    at = "z_t nlat nlon"
    ds = xr.Dataset(
        {
            "SALT": v(at, 35 * CELLS, "gram/kilogram", ln="Salinity", grid_loc="3111"),
            "TEMP": v(at, THETA, "degC", ln="Potential Temperature", grid_loc="3111"),
            "UVEL": v(at, 0 * CELLS, "centimeter/s", grid_loc="3221"),
            "VVEL": v(at, CELLS, "centimeter/s", grid_loc="3221"),
            "z_t": v("z_t", DEPTH * 100, "centimeters", positive="down"),
            "dz": v("z_t", DZ * 100, "centimeters"),
        }
    )
    places = {"TLONG": LON, "TLAT": LAT, "ULONG": LON + 0.5, "ULAT": LAT + 0.5}
    coords = {k: v("nlat nlon", x, NORTH if "LAT" in k else EAST) for k, x in places.items()}
    return ds.assign_coords(coords).assign(more)


def mitgcm(**more):
    """Its last level is a quarter open, down to 700 m. v is on the southern faces."""
    share = np.array([1, 1, 1, 0.25])[:, None, None] * CELLS
    ds = xr.Dataset(
        {
            "SALT": v("Z YC XC", 35 * CELLS, "psu"),
            "THETA": v("Z YC XC", THETA, "degC"),
            "drF": v("Z", DZ, "m"),
            "hFacC": v("Z YC XC", share),
            "hFacW": v("Z YC XG", share),
            "hFacS": v("Z YG XC", share),
            "Z": v("Z", -DEPTH, "m", positive="down"),
            "XC": v("XC", LON[0], EAST),
            "YC": v("YC", LAT[:, 0], NORTH),
            "XG": v("XG", LON[0] - 0.5, EAST),
            "YG": v("YG", LAT[:, 0] - 0.5, NORTH),
        }
    )
    return ds.assign(more)


def planar_mpas(**attrs):
    """8 by 6 hexagons, 10 km apart, whose neighbours wrap around."""
    row, column = np.divmod(np.arange(48), 8)
    steps = [(0, 1), (0, -1), *((up, row % 2 - left) for up in (1, -1) for left in (0, 1))]
    around = np.stack([(row + up) % 6 * 8 + (column + on) % 8 + 1 for up, on in steps], axis=1)
    if not attrs:
        for n, (up, on) in enumerate(steps):
            around[((row + up) // 6 != 0) | ((column + on) // 8 != 0), n] = 0
    cells = np.ones((48, 4))
    ds = xr.Dataset(
        {
            "salinity": v("nCells nVertLevels", 35 * cells),
            "temperature": v("nCells nVertLevels", THETA[:, 0, 0] * cells),
            "layerThickness": v("nCells nVertLevels", DZ * cells, "m"),
            "xCell": v("nCells", 1e4 * (column + row % 2 / 2), "m"),
            "yCell": v("nCells", 1e4 * row * np.sqrt(0.75), "m"),
            "cellsOnCell": v("nCells maxEdges", around),
        }
    )
    return ds.assign_attrs(on_a_sphere="NO", **attrs)


def in_classes():
    """MOM6's flow in four classes of σ₂, with no tracers."""
    edges = np.array([1032.0, 1034, 1035, 1036, 1037])
    flow = np.array([0.8, 1.6, 2.4, 3.2])[:, None, None] * CELLS * 1035e6 / 6
    return xr.Dataset(
        {
            "vmo": v("rho2_l yq xh", flow, "kg s-1", "ocean_mass_y_transport"),
            "rho2_l": v(
                "rho2_l", (edges[1:] + edges[:-1]) / 2, "kg m-3", ln=TARGET, edges="rho2_i"
            ),
            "rho2_i": v("rho2_i", edges, "kg m-3", positive="down"),
            "xh": v("xh", LON[0], EAST),
            "yq": v("yq", LAT[:, 0] + 0.5, NORTH),
        }
    )


def volume(ds):
    """In km³."""
    return ds.neutral.layers("sigma0", EVERYTHING).volume_total.values.item() / 1e9


def across(ds, latitude=27, **options):
    """The net northward flow, in Sv."""
    moc = ds.neutral.overturning("sigma0", [np.inf], latitudes=[latitude], **options, net="keep")
    return moc.net_transport.values.item() / 1e6


def bottles(bad=False):
    """Three stations with WHP-exchange's names. The bad bottle is too fresh, and is flagged."""
    p = np.array([10.0, 200, 500, 1000, 2000])
    casts = [
        pd.DataFrame(
            {
                "EXPOCODE": "33XX",
                "STNNBR": n + 1,
                "CASTNO": 1,
                "LATITUDE": 30.0,
                "LONGITUDE": 150.0 + n,
                "CTDPRS": p,
                "CTDTMP": np.array([20.0, 15, 9, 4, 2]) + n * (1 - p / 2000),
                "CTDSAL": [34.8, 34.6, 34.2, 34.3, 34.6],
                "CTDSAL_FLAG_W": 2,
                "OXYGEN": 200.0,
            }
        )
        for n in range(3)
    ]
    table = pd.concat(casts, ignore_index=True)
    if bad:
        table.loc[12, ["CTDSAL", "CTDSAL_FLAG_W"]] = 33.2, 4
    return table


def geostrophic(table):
    """The whole transport through the bottles' section, in Sv."""
    ds = table.to_xarray() if isinstance(table, pd.DataFrame) else table
    section = ds.neutral.profiles().neutral.geostrophic_transport("sigma0", EVERYTHING)
    return section.transport_total.values.item() / 1e6
