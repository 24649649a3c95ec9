"""Tables of the names that models and data products use. Names are compared in lower case."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tracer:
    """How to recognise salinity or temperature, and its kind.

    ``kinds`` maps each kind, best first, to its CF standard name and the words that state it.
    ``names`` maps a kind (None for none) to the variable names that imply it.
    """

    kinds: dict[str, tuple[str, str]]
    generic: str
    names: dict[str | None, str]


TRACERS = {
    "salinity": Tracer(
        kinds={
            "absolute": ("sea_water_absolute_salinity", "absolute"),
            "practical": ("sea_water_practical_salinity", "practical|pss ?78"),
            "reference": ("sea_water_reference_salinity", "reference"),
            "preformed": ("sea_water_preformed_salinity", "preformed"),
        },
        generic="sea_water_salinity",
        names={
            "absolute": "sa|abs_?sal(t|inity)?|absolute_salinity|so_abs|soce_abs|gsw_saa[01]",
            "practical": "sp|psal(_adjusted|_corrected)?|practical_salinity|ctdsal|s_(an|mn)|"
            "argo_salinity_mean|sal(00|11)|salnty",
            "reference": "sr|reference_salinity",
            "preformed": "sstar|preformed_salinity",
            None: "s|so|sal|salt|saln|salin|salinity|soce|vosaline|sn|"
            "ctd_salinity|.*tracers_salinity",
        },
    ),
    "temperature": Tracer(
        kinds={
            "conservative": ("sea_water_conservative_temperature", "conservative"),
            "potential": ("sea_water_potential_temperature", "potential|pot"),
            "insitu": ("sea_water_temperature", "in ?situ"),
        },
        generic="sea_water_temperature",
        names={
            "conservative": "ct|bigthetao|cons_?temp|conservative_temperature|(thetao|toce)_con|"
            "gsw_cta[01]",
            "potential": "thetao?|pt0?|"
            "p_?temp|pot_?temp|potential_temperature|potm(_corrected)?|"
            "potemp[01](90|68)[cf]",
            "insitu": "t_(an|mn)|ctdtmp|ctd_temperature|in_?situ_temp(erature)?|temp_insitu|"
            "argo_temperature_mean|(t[01]|tv2|t4|tnc)(90|68)[cf]",
            None: "t|to|tn|temp(_adjusted)?|temperature|toce|votemper|"
            "water_temp|.*tracers_temperature",
        },
    ),
}

# A long name identifies a tracer if removing these words leaves "salinity" or "temperature".
FILLER = (
    r"sea|water|seawater|ocean|time|averaged?|mean|monthly|annual|ctd|adjusted|corrected|scale|"
    r"its|ipts|pss|psu|teos|\d+|of|the|absolute|practical|reference|preformed|conservative|"
    r"potential|pot|in|situ|insitu"
)
# Statistics and flags that share a tracer's attributes.
ANCILLARY = r".*(_|\b)(error|err|uncertainty|std|sd|se|dd|gp|oa|ma|qc|flags?|count|min|max|weights)"
# To break a tie, prefer analysed to raw means, adjusted to raw values, and the CTD to bottles.
PREFERRED = (
    r"[st]_an|.*_adjusted|ctd_?(salinity|temperature|sal|tmp|prs)|sal00|(t0|tv2)(90|68)c|pr[ds]m"
)
# The units of Sea-Bird's and WHP-exchange's columns, which a table does not keep.
COLUMN_UNITS = {
    "dbar": "pr[DdS]?M|CTDPRS",
    "psi": "pr[DdS]?E",
    "m": "dep[SF]M",
    "ft": "dep[SF]F",
    "degF": "(t[01]|tv2|potemp[01])(90|68)F",
}
IPTS_68 = r"i?p?ts.?68|^(t[01]|tv2|t4|tnc|potemp[01])68[cf]$"
SALINITY_ANOMALY = r"less \.?0?35|-\s*0?\.?0?35\b|anomal"

PRESSURE_STANDARD = "sea_water_pressure", "sea_water_pressure_due_to_sea_water"
PRESSURE_NAMES = r"p|pres|press|pressure|prs|pres_adjusted|pres_rel|ctdprs|sea_pressure|pr[ds]?[me]"
DEPTH_STANDARD = "depth", "height", "altitude", "depth_below_geoid", "height_above_mean_sea_level"
DEPTH_NAMES = (
    r"depth(.|_std)?|dep[ht]|deph_corrected|z|z_?[tlc]|z_rho|z_aac|zmid|zcoordinates|st_ocean|"
    r"g?dept(_1d|_0)?|rc|dep[sf][mf]"
)
SPARE_DEPTHS = r"deph(_adjusted)?"
THICKNESS_NAMES = r"thkcello|(.*_)?layerthickness|layer_thickness|thknss|h|dzt?|e3t(_0|_1d)?|drf"
# The thicknesses of the tracers' cells, best first; then the names of 1-D interfaces.
CELL_THICKNESSES = (
    "thkcello", "e3t", "e3t_0", "dzt", "dht", "(.*_)?layerthickness", "layer_thickness", "thknss",
    "h", "drf", "dz", "e3t_1d",
)  # fmt: skip
INTERFACE_NAMES = r"zp1|z_i|zi|nz|st_edges_ocean"
NOMINAL_LEVELS = r"pseudo|z-rho|target|nominal|layer (number|index)"
MOVING_LEVELS = r"z-rho|target"
FLOOR_NAMES = r"bottomdepth|deptho"
SURFACE_NAMES = r"(.*_)?(landicedraft|ssh)"
REFERENCE_DEPTHS = r"refbottomdepth|refzmid"
VERTICAL_DIMS = (
    r"n_?levels?|levels?|lev|olevel|nvertlevels|nz1?|k|layer|zl|s_rho|nav_lev|bottle|siglay|"
    r".*vgrid_layers"
)
TIME_DIMS = r".*time.*|t|month|year|juld"
MEMBER_DIMS = r".*member.*|ens(emble)?|reali[sz]ation|run|experiment.*|scenario|season|model"
CAST_NAMES = (
    r"cycle_number|platform_number|direction|expocode|stnnbr|wod_unique_cast|"
    r"(profile|cast|station|stn|dive)(_?(id|index|number|num|no|name|in_file))?"
)

POSITION_NAMES = {
    "lon": r"lon|long|longs|longitudes?|nav_lon.*|geolon(_t)?|lon_(rho|t)|tlong?|xc|glamt|loncell",
    "lat": r"lat|lats|latitudes?|nav_lat.*|geolat(_t)?|lat_(rho|t)|tlat|yc|gphit|latcell",
}
# Positions of other points that share the tracers' dimensions.
STAGGERED_POSITIONS = r"u(long?|lat)|(glam|gphi)[uvf]|(geo)?(lon|lat)_(u|v|c|psi)|[xy][guv]"
RADIAN_NAMES = r"(lon|lat)cell"
PLANE_NAMES = {"X": r"x|x_rho|xcell", "Y": r"y|y_rho|ycell"}
AXIS_DIMS = {
    "X": r"(n?x|i|ni|xi|n?lon|long|longs|longitude|easting)([_\d].*|[hqtucgpf]\d?(_.*)?)?",
    "Y": r"(n?y|j|nj|eta|n?lat|lats|latitude|northing)([_\d].*|[hqtuvcgpf]\d?(_.*)?)?",
}
TILE_DIMS = r"tiles?|faces?|nf|panel|facet"
MESH_DIMS = r"nod2|n_?cells|n_?nodes?|node|cell|n_face|nmesh2.*|nschism_hgrid_.*"
# Connectivity: (name or cf_role, what a row of it lists, first index if the file does not say).
CONNECTIVITY = (
    ("cellsonedge", "ring", 1),
    ("cellsoncell|neighbor_cell_index", "neighbours", 1),
    ("face_face_connectivity", "neighbours", None),
    ("face_node_connectivity|face_nodes", "ring", None),
    ("nv", "ring", 1),
    ("edge_node_connectivity|edge_nodes", "ring", None),
)
# Cell sizes along x and y, best first, and whether they are stored as reciprocals.
CELL_SIZES = (
    ("dxt", "dyt", False),
    ("e1t", "e2t", False),
    ("dxf", "dyf", False),
    ("pm", "pn", True),
    ("dxc", "dyc", False),
    ("dxcu", "dycv", False),
)
AREA_NAMES = r"areacello|ra|tarea|area_t|areacell|nod_area|e1e2t|cell_area|art1"
SEA_MASKS = r"mask_rho|tmask|maskc|hfacc|wet|wet_mask|sea_mask|ocean_mask"
# Masks that change as tidal flats dry, and whether their nonzero points are water.
DRYING_MASKS = {"wetdry_mask_rho|wet_nodes": True, "dryflagnode": False}
LAND_MASKS = r"land_?mask|is_land|land"

VELOCITIES = {
    "u": (("sea_water_x_velocity", "eastward_sea_water_velocity"),
          r"u|uo|uoce|uvel|vozocrtx|water_u|un|evel|(.*_)?velocityzonal"),
    "v": (("sea_water_y_velocity", "northward_sea_water_velocity"),
          r"v|vo|voce|vvel|vomecrty|water_v|vn|nvel|(.*_)?velocitymeridional"),
}  # fmt: skip
GEOGRAPHIC_VELOCITY = r"eastward[_ ].*|.* eastward .*|evel|.*velocityzonal|u_eastward|ue_vel_c"
# The model's own flow through each face, of volume or of mass.
TRANSPORTS = {
    "u": (("ocean_volume_x_transport", "ocean_mass_x_transport"),
          r"uh|umo|tx_trans|uocetr_eff|huon"),
    "v": (("ocean_volume_y_transport", "ocean_mass_y_transport"),
          r"vh|vmo|ty_trans|vocetr_eff|hvom"),
}  # fmt: skip
# Names, best first, of the width of a face, its thickness, and its open fraction.
FACE_WIDTHS = {"u": ("e2u", "dyg", "dycu", "dyu"), "v": ("e1v", "dxg", "dxcv", "dxu")}
FACE_THICKNESSES = {"u": ("e3u", "e3u_0", "dzu", "dhu"), "v": ("e3v", "e3v_0", "dzu", "dhu")}
FACE_FRACTIONS = {"u": ("hfacw",), "v": ("hfacs",)}
# The cosine and the sine of the angle from east to the model's x.
GRID_ANGLES = {"cos": ("anglecs", "cs"), "sin": ("anglesn", "sn")}


# A value of Producer.stagger: the velocities may be on any grid, whatever their dimensions.
UNSTATED = "unstated"


@dataclass(frozen=True)
class Producer:
    """A model or data product, and the conventions that its files follow without stating them.

    It is recognised by one of ``names`` among the variables and dimensions, or by ``words`` in
    the global attributes. ``temperature`` is the kind to assume where the metadata give none.
    """

    name: str
    names: str = ""
    words: str = ""
    temperature: str | None = None
    stagger: str | None = None
    side: str | None = None
    scattered: bool = False
    observed: bool = False
    all_wet: bool = False  # it has no land cells, so zero salinity is fresh water
    doubt: str = ""  # how its attributes can mislead
    rotated: bool = False  # its vectors may be in a frame with the pole moved


_TEOS_10 = (
    "a run on TEOS-10 may write Absolute Salinity and Conservative Temperature under the labels "
    "practical and potential; if this one did, configure both kinds"
)
_FVCOM = (
    "the temperature is labelled in situ, but two of the model's three equations of state take it "
    "as potential; in deep water, configure its kind"
)
PRODUCERS = (
    Producer(
        "Argo",
        "cycle_number|float_serial_no|data_mode",
        "",
        "insitu",
        scattered=True,
        observed=True,
    ),
    Producer("EN profiles", "potm_corrected|deph_corrected", scattered=True),
    Producer("CCHDO", "expocode", "cchdo", "insitu", observed=True),
    Producer("WOD", "wod_unique_cast", "", "insitu", scattered=True, observed=True),
    Producer("WHP-exchange", "ctdprs", "", "insitu", observed=True),
    Producer("Sea-Bird", "pr[ds][me]|sal00|t090c|t068c", "", "insitu", observed=True),
    Producer(
        "NEMO", "deptht|nav_lon.*|time_counter|glamt", "", None, "C", "northeast", doubt=_TEOS_10
    ),
    Producer("ROMS or CROCO", "s_rho|xi_rho", "", "potential", "C", "northeast"),
    Producer("POP", "tlong|ulong|z_t", "", "potential", "B", "northeast"),
    Producer("MOM5", "st_ocean|xt_ocean", "", None, "B", "northeast"),
    Producer("MOM6", "xh|z_l|xq", "", None, "C", "northeast"),
    Producer(
        "MITgcm or ECCO",
        "hfacc|maskc|zp1|drf|i_g",
        "mitgcm",
        "potential",
        "C",
        "southwest",
        doubt=_TEOS_10,
    ),
    Producer("FESOM", "nod2|nz1", "fesom", "potential", rotated=True),
    Producer("MPAS", "nvertlevels", "mpas", "potential"),
    Producer("FVCOM", "siglay", "fvcom", "potential", all_wet=True, doubt=_FVCOM),
    Producer("SCHISM", "nschism_vgrid_layers", "", "potential", all_wet=True),
    Producer("HYCOM", "water_temp", "", "insitu"),
    Producer("WOA", "[st]_an", "", "insitu"),
    Producer("analyze_surface", "longs", "analyze_surface", stagger=UNSTATED),
    Producer("glider", "", "(sea)?glider", "insitu", observed=True),
)
DESCRIPTIVE = "title", "source", "model_name", "platform", "platform_type", "conventions"
