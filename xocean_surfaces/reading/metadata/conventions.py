"""Naming conventions that are not specific to one producer. They are compared in lower case.

A producer is a model or data product. Most of the strings here are regular expressions.
"""

from __future__ import annotations

from typing import NamedTuple


class Tracer(NamedTuple):
    """How salinity or temperature is described in metadata.

    ``kinds`` maps each kind, best first, to its CF standard name and the words that state it in a
    long name. ``generic`` is the standard name that files often use whatever the kind.
    """

    kinds: dict[str, tuple[str, str]]
    generic: str


TRACERS = {
    "salinity": Tracer(
        kinds={
            "absolute": ("sea_water_absolute_salinity", "absolute"),
            "practical": ("sea_water_practical_salinity", "practical|pss ?78"),
            "reference": ("sea_water_reference_salinity", "reference"),
            "preformed": ("sea_water_preformed_salinity", "preformed"),
        },
        generic="sea_water_salinity",
    ),
    "temperature": Tracer(
        kinds={
            "conservative": ("sea_water_conservative_temperature", "conservative"),
            "potential": ("sea_water_potential_temperature", "potential|pot"),
            "insitu": ("sea_water_temperature", "in ?situ"),
        },
        generic="sea_water_temperature",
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
# Units or long names of a salinity stored as a difference: "less 35", "S - 0.035", "anomaly".
SALINITY_ANOMALY = r"less \.?0?35|-\s*0?\.?0?35\b|anomal"
PRESSURE_STANDARD = "sea_water_pressure", "sea_water_pressure_due_to_sea_water"
DEPTH_STANDARD = "depth", "height", "altitude", "depth_below_geoid", "height_above_mean_sea_level"
# Long names of a vertical coordinate that may only label the levels, and not give their depths.
NOMINAL_LEVELS = r"pseudo|z-rho|target|nominal|layer (number|index)"
# Those of them that belong to layers whose depth varies, as in a hybrid coordinate.
MOVING_LEVELS = r"z-rho|target"
# The names of dimensions: of time, of an ensemble's members, of the horizontal axes (with any
# suffix for a staggered position, as in "xq" or "eta_rho"), and of a grid's tiles.
TIME_DIMS = r".*time.*|t|month|year|juld"
MEMBER_DIMS = r".*member.*|ens(emble)?|reali[sz]ation|run|experiment.*|scenario|season|model"
AXIS_DIMS = {
    "X": r"(n?x|i|ni|xi|n?lon|long|longs|longitude|easting)([_\d].*|[hqtucgpf]\d?(_.*)?)?",
    "Y": r"(n?y|j|nj|eta|n?lat|lats|latitude|northing)([_\d].*|[hqtuvcgpf]\d?(_.*)?)?",
}
TILE_DIMS = r"tiles?|faces?|nf|panel|facet"
# The tables that connect the columns of an unstructured mesh, as (name or cf_role, what a row
# lists, first index if the file does not say). A row lists the "neighbours" of one column, or the
# "ring" of points around one face or at the ends of one edge.
CONNECTIVITY = (
    ("cellsonedge", "ring", 1),
    ("cellsoncell|neighbor_cell_index", "neighbours", 1),
    ("face_face_connectivity", "neighbours", None),
    ("face_node_connectivity|face_nodes", "ring", None),
    ("nv", "ring", 1),
    ("edge_node_connectivity|edge_nodes", "ring", None),
)
VELOCITY_STANDARD = {
    "u": ("sea_water_x_velocity", "eastward_sea_water_velocity"),
    "v": ("sea_water_y_velocity", "northward_sea_water_velocity"),
}
