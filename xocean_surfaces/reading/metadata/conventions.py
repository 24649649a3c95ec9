"""Naming conventions that are not specific to one producer. They are compared in lower case."""

from __future__ import annotations

from typing import NamedTuple


class Tracer(NamedTuple):
    """``kinds`` maps each kind, best first, to its CF standard name and the words that state it."""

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
SALINITY_ANOMALY = r"less \.?0?35|-\s*0?\.?0?35\b|anomal"
PRESSURE_STANDARD = "sea_water_pressure", "sea_water_pressure_due_to_sea_water"
DEPTH_STANDARD = "depth", "height", "altitude", "depth_below_geoid", "height_above_mean_sea_level"
NOMINAL_LEVELS = r"pseudo|z-rho|target|nominal|layer (number|index)"
MOVING_LEVELS = r"z-rho|target"
TIME_DIMS = r".*time.*|t|month|year|juld"
MEMBER_DIMS = r".*member.*|ens(emble)?|reali[sz]ation|run|experiment.*|scenario|season|model"
AXIS_DIMS = {
    "X": r"(n?x|i|ni|xi|n?lon|long|longs|longitude|easting)([_\d].*|[hqtucgpf]\d?(_.*)?)?",
    "Y": r"(n?y|j|nj|eta|n?lat|lats|latitude|northing)([_\d].*|[hqtuvcgpf]\d?(_.*)?)?",
}
TILE_DIMS = r"tiles?|faces?|nf|panel|facet"
# Connectivity: (name or cf_role, what a row of it lists, first index if the file does not say).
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
