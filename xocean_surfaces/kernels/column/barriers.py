"""Land barriers too narrow for the 4° atlas to resolve. No neutral link may cross one.

The atlas is the set of casts from which neutral density γⁿ is interpolated. A neutral link joins a
parcel to the water in an atlas cast that has the same locally referenced density.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..jit import Floats, helper

# Lines of (longitude, latitude) that run along the land.
_LINES: dict[str, list[tuple[float, float]]] = {
    "Central America": [
        (258, 22), (262, 18), (265.3, 17.2), (270, 15.5), (274, 13.5), (275.2, 10.8), (277.5, 8.7),
        (279, 8.5), (280.5, 9.25), (281.7, 9.0), (283, 7.5), (286, 4),
    ],
    "Malay Peninsula and Indonesia": [
        (99, 16), (98.9, 9.5), (101, 6), (103, 2.5), (102.5, -1), (105, -5), (107, -6.8),
        (114, -8.1), (118, -8.7), (122, -8.6), (127, -8.5),
    ],
    "New Guinea": [(131, -1), (135, -3.8), (141, -5), (146, -7), (150, -10.2)],
    "Antarctic Peninsula": [
        (290, -80), (294.5, -73), (295, -69), (294.5, -67), (298, -64.8), (302.5, -63.4),
    ],
    "Japan": [
        (127, 36), (131, 33.5), (133, 34.9), (136.5, 35.3), (140, 37), (141, 40.5), (142.5, 43.5),
        (142.5, 52), (139, 52),
    ],
}  # fmt: skip
# One row for each straight piece of a line: the longitude and latitude of its ends a and b.
SEGMENTS = np.array([(*a, *b) for line in _LINES.values() for a, b in pairwise(line)], float)


@helper
def separated(segments: Floats, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether the straight line from (x0, y0) to (x1, y1) crosses any of the segments.

    x is longitude, from 0 to 360, and y is latitude. ``segments`` is laid out like `SEGMENTS`. Two
    segments cross if the ends of each lie on opposite sides of the other.
    """
    for i in range(len(segments)):
        ax = segments[i, 0]
        ay = segments[i, 1]
        bx = segments[i, 2]
        by = segments[i, 3]
        # The sign of a cross product tells on which side of a line a point lies.
        side_of_start = (bx - ax) * (y0 - ay) - (by - ay) * (x0 - ax)
        side_of_end = (bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)
        if side_of_start * side_of_end < 0:
            side_of_a = (x1 - x0) * (ay - y0) - (y1 - y0) * (ax - x0)
            side_of_b = (x1 - x0) * (by - y0) - (y1 - y0) * (bx - x0)
            if side_of_a * side_of_b <= 0:
                return True
    return False
