"""The manual as a site: sphinx-build -W docs build/manual. It needs no network."""

from pathlib import Path

import xocean_surfaces as xs
from xocean_surfaces.core.metadata import CAUSES, QUANTITIES

project, release = "xocean-surfaces", xs.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints, napoleon_use_rtype, toc_object_entries_show_parents = "none", False, "hide"
exclude_patterns = ["generated/outputs.md"]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "generated/gallery",
    # These examples need files, so they are shown and not run.
    "filename_pattern": r"^(?!.*(cf_pipeline|cluster_job|tiled_budget|argo_float|cruise))",
    "write_computation_times": False,
    "download_all_examples": False,
}


def write_table_of_outputs(app):
    rows = ["| name | description | units or flags | CF standard name |", "|---|---|---|---|"]
    for key, quantity in QUANTITIES.items():
        flags = ", ".join(f"{flag.value} {flag.name.lower()}" for flag in quantity.flags or ())
        long_name = quantity.long_name.format(f"a process, such as {', '.join(CAUSES)}")
        cells = long_name, quantity.units or flags, quantity.standard_name or ""
        name = key.partition(":")[0].replace("process", "<process>")
        rows.append(f"| `{name}` | {' | '.join(cells)} |")
    page = Path(app.srcdir, "generated", "outputs.md")
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(rows), encoding="utf-8")


def setup(app):
    app.connect("builder-inited", write_table_of_outputs)
