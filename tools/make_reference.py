"""Write the table of outputs in docs/reference.md, from the package's own table."""

import re
from pathlib import Path

from xocean_surfaces.core.metadata import QUANTITIES

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"


def rows():
    """The flows through a surface share their rows, and each northward part its eastward one's."""
    for key, quantity in QUANTITIES.items():
        name, words = key.partition(":")[0], quantity.long_name.format("a process")
        if (
            re.match("e_(therm|hel)", name)
            or name.endswith("_y")
            or (":" in key and "sea_water" in (quantity.standard_name or ""))
        ):
            continue
        if name.endswith("_x"):
            name, words = f"{name}`, `_y", words.replace("eastward", "eastward, northward")
        if name.startswith("e_cab"):
            name, words = name.replace("e_cab", "<flow>"), words.replace(" due to cabbeling", "")
        flags = ", ".join(f"{flag.value} {flag.name.lower()}" for flag in quantity.flags or ())
        if name != "geostrophic_status":
            yield f"|`{name.replace('process', '<process>')}`|{words}|{quantity.units or flags}|\n"
    yield "|`geostrophic_status`|as `status`||\n"
    yield "|`salinity`, `temperature`|as the equation of state takes them|g kg-1 or 1; degC|\n"


def with_table(page):
    return re.sub(r"(?<=\|-\|-\|-\|\n)(\|.*\n)*", lambda _: "".join(rows()), page)


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text("utf-8")), "utf-8")
