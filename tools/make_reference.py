"""Write docs/reference.md from the docstrings and the table of outputs.

python tools/make_reference.py
"""

import inspect
import re
from pathlib import Path

import xocean_surfaces as xs
from xocean_surfaces.core.metadata import QUANTITIES
from xocean_surfaces.plot import Plots

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
HEAD = """\
# Reference

Made from the code by `tools/make_reference.py`. `help()` on a method also shows an example.
Bad input raises `xs.OceanError`, a `ValueError`; a doubtful result warns with `xs.OceanWarning`.
"""
OUTPUTS = """\
## Outputs

All numbers are float64, whatever the input. Each variable also records its `method` and its
`equation_of_state`.

| name | description | units or flags | CF standard name |
|---|---|---|---|"""


def signature(function):
    given = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return str(inspect.Signature(bare)).replace("=unchanged", "=...")


def prose(thing):
    """A NumPy-style docstring as Markdown, without its examples."""
    text = inspect.getdoc(thing).split("\nExamples\n")[0].replace("``", "`")
    summary, *sections = re.split(r"\n([A-Z][\w ]+)\n-+\n", text)
    lines = [summary]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title not in ("Parameters", "Returns"):
            lines.append(f"\n*{title}.* {' '.join(body.split())}")
            continue
        for head, rest in re.findall(r"^(\S.*)\n?((?: +.*\n?)*)", body, re.MULTILINE):
            name, _, kind = head.partition(" : ")
            lead = f"`{name}` ({kind})" if title == "Parameters" else f"Returns a {name}"
            lines.append(f"- {lead}. {' '.join(rest.split())}".rstrip())
    return "\n".join(lines).rstrip()


def entries(prefix, functions):
    for name, function in functions:
        yield f"### {name}\n\n`{prefix}{name}{signature(function)}`\n\n{prose(function)}\n"


def methods(owner):
    found = inspect.getmembers(owner, inspect.isfunction)
    return [(name, function) for name, function in found if not name.startswith("_")]


def outputs():
    for key, quantity in QUANTITIES.items():
        flags = ", ".join(f"{flag.value} {flag.name.lower()}" for flag in quantity.flags or ())
        cells = quantity.long_name, quantity.units or flags, quantity.standard_name or ""
        yield f"| `{key.partition(':')[0]}` | {' | '.join(cells)} |"


def page():
    parts = [HEAD, "## ds.neutral\n", *entries("ds.neutral.", methods(xs.NeutralAccessor))]
    parts += [f"## ds.neutral.plot\n\n{prose(Plots)}\n"]
    parts += entries("ds.neutral.plot.", methods(Plots))
    parts += ["## Functions\n", *entries("xs.", [("open_mat", xs.open_mat)])]
    parts += entries("xs.", [("sample.levitus", xs.sample.levitus)])
    return "\n".join([*parts, OUTPUTS, *outputs(), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
