"""Imports run one way, from each layer to those below it, and never in a circle."""

import ast
import graphlib

from helpers.oceans import ROOT

PACKAGE = ROOT / "xocean_surfaces"
# From the top down. A module may import its own layer, and any below it.
LAYERS = [
    "__main__", "__init__", "cli", "accessor", "explorer", "plot", "files", "sample", "calc",
    "ocean", "reading", "run", "core", "kernels.surface", "kernels.totals", "kernels.grid",
    "kernels.column", "kernels.seawater", "kernels", "progress", "errors", "_version",
]  # fmt: skip
PATHS = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imported(module):
    """What a module imports anywhere, in functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(PATHS[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module
        elif isinstance(node, ast.ImportFrom):
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                options = [*base, alias.name], [*base, alias.name, "__init__"], base
                names = (".".join(parts) for parts in (*options, [*base, "__init__"]))
                yield "." + next(name for name in names if name in PATHS)


def ours(module):
    return {name[1:] for name in imported(module) if name.startswith(".")}


def layer(module):
    return next(n for n, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}."))


def test_no_module_imports_a_layer_above_its_own():
    assert [(m, other) for m in PATHS for other in ours(m) if layer(other) < layer(m)] == []


def test_there_is_no_circle():
    order = graphlib.TopologicalSorter({module: ours(module) for module in PATHS}).static_order()
    assert set(order) == set(PATHS)


def test_kernels_know_nothing_of_xarray_or_dask_and_nothing_imports_the_package_by_name():
    for module in PATHS:
        barred = {"xocean_surfaces"} | ({"xarray", "dask"} if module[:7] == "kernels" else set())
        assert not barred & {name.partition(".")[0] for name in imported(module)}, module


def test_no_class_name_has_two_meanings():
    trees = (ast.parse(path.read_text("utf-8")) for path in PATHS.values())
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert {name for name in names if names.count(name) > 1} == set()
