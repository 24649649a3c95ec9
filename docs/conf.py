"""The manual as a site: sphinx-build -W docs build/manual. It needs no network."""

import os

import xocean_surfaces as xs

project, release = "xocean-surfaces", xs.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.intersphinx",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints, napoleon_use_rtype, toc_object_entries_show_parents = "none", False, "hide"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "generated/gallery",
    # These examples need files, so they are shown and not run.
    "filename_pattern": r"^(?!.*(cf_pipeline|cluster_job|tiled_budget|argo_float|cruise))",
    "write_computation_times": False,
    "download_all_examples": False,
}

if os.environ.get("READTHEDOCS"):  # these links need the network
    intersphinx_mapping = {
        "python": ("https://docs.python.org/3", None),
        "numpy": ("https://numpy.org/doc/stable", None),
        "xarray": ("https://docs.xarray.dev/en/stable", None),
        "dask": ("https://docs.dask.org/en/stable", None),
        "matplotlib": ("https://matplotlib.org/stable", None),
    }
