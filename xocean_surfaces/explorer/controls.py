"""The explorer's widgets, and how they show a session. They do nothing by themselves."""

from __future__ import annotations

import html
import shlex
from pathlib import Path
from typing import Any

import panel
from bokeh import layouts, models

from ..calc.density import labels
from ..errors import OceanError
from ..ocean import report
from ..plot import titles
from . import script, subjects, wording
from .chooser import Chooser, fill
from .session import Session
from .wording import CHOICES

FOUND = "as found"
SHOWS = "surfaces", "layers", "overturning", "budget"
HALF, FULL = 145, 300
GOOD, BAD, ACCENT = "#e8f1f8", "#fde8d7", "#14486b"
_WIDE: Any = {"sizing_mode": "stretch_width"}
_MINIMISE = {"epsilon": "neutrality error", "slope": "slope error", "flow": "flow across it"}
# The choices of a view that are the same for all data: its field, and each value's words.
_OPTIONS = {
    "scale": (
        "Scale",
        {"auto": "to suit", "linear": "linear", "signed": "about zero", "log": "logarithmic"},
    ),
    "flow": ("Flow", {"": FOUND, "total": "total", "resolved": "resolved", "eddy": "eddy"}),
    "net": ("Net flow", {"": "check", "keep": "keep", "remove": "remove"}),
    "basin": ("Basin", {"": "whole ocean"} | {name: name for name in subjects.BASINS}),
    "y": ("Against", {"density": "density", "depth": "depth"}),
}
_IN_VIEW = {
    "surfaces": ("surface", "variable", "scale", "limits"),
    "layers": ("surface", "scale", "limits"),
    "overturning": ("flow", "net", "basin", "y", "limits"),
    "budget": ("flow", "basin", "snapshots"),
}


class Controls:
    """``choices`` and ``boxes`` go by the field of the `View` that each sets."""

    def __init__(self, chooser: Chooser) -> None:
        self.chooser, self.opened = chooser, models.Div(width=FULL)
        self.steps = [models.Select(width=FULL, visible=False) for _ in range(4)]
        self.settings = {key: _select(title) for key, (title, _) in CHOICES.items()}
        self.questions = [models.Div(width=FULL, visible=False) for _ in list(CHOICES)[::2]]
        self.shows = models.RadioButtonGroup(
            labels=[name.title() for name in SHOWS], active=0, align="end"
        )
        self.choices = {"density": _select("Density"), "surface": _select("Surface", 80)}
        self.choices["variable"] = _select("Property", 340)
        self.choices |= {
            key: _select(title, 125 if key == "basin" else 105)
            for key, (title, _) in _OPTIONS.items()
        }
        self.boxes = {
            "limits": _box("Colour limits", 110, "low high"),
            "snapshots": _box("Snapshots", 220, "files of the periods' ends"),
            "diffusivity": _box("Diffusivity (m²/s)"),
            "p_ref": _box("No motion at (dbar)", hint="deepest common level"),
        }
        self.minimize = _select("Minimise")
        self.minimize.update(options=[*_MINIMISE.items()], value="epsilon")
        self.values, self.max_iter = _box("Values"), _box("Most iterations")
        self.pin, self.target = _box("Pin (lon lat)", hint="optional"), _box("Save as", FULL)
        self.overwrite = models.Checkbox(label="Overwrite", align="center")
        fill(self.target, "surfaces.nc")
        self.buttons = {
            name: _button(name, "primary") for name in ("Open", "Find surfaces", "Optimise", "Save")
        }
        self.buttons |= {
            name: _button(name, "default") for name in ("Levitus sample", "Model sample")
        }
        self.code, self.report = models.Div(**_WIDE), models.Div(disable_math=True, **_WIDE)
        self._cards = self._steps_of_work()

    def _steps_of_work(self) -> dict[str, panel.Card]:
        row, button, selects = layouts.row, self.buttons, list(self.settings.values())
        pairs = [[row(selects[2 * n : 2 * n + 2]), ask] for n, ask in enumerate(self.questions)]
        contents = {
            "files": (
                "1  Open data",
                [
                    self.chooser.layout,
                    button["Open"],
                    row(button["Levitus sample"], button["Model sample"]),
                ],
            ),
            "reading": ("How they are read", [part for pair in pairs for part in pair]),
            "surfaces": (
                "2  Choose a density",
                [*self.steps, row(self.choices["density"], self.values), button["Find surfaces"]],
            ),
            "optimise": (
                "3  Make its surfaces neutral",
                [row(self.minimize, self.max_iter), row(self.pin, button["Optimise"])],
            ),
            "mixing": (
                "Mixing and geostrophy",
                [row(self.boxes["diffusivity"], self.boxes["p_ref"])],
            ),
            "save": (
                "4  Save the work (.nc) or the figure (.png)",
                [self.target, row(button["Save"], self.overwrite)],
            ),
        }
        return {
            key: _card(title, layouts.column(parts), width=FULL + 14)
            for key, (title, parts) in contents.items()
        }

    @property
    def side(self) -> panel.Column:
        return panel.Column(self.opened, *self._cards.values(), margin=0)

    @property
    def above(self) -> Any:
        every = self.choices | self.boxes
        keys = dict.fromkeys(
            ["surface", "variable", "scale", "flow", "net", "basin", "y", "limits", "snapshots"]
        )
        return models.Row(
            children=[self.shows, *(every[key] for key in keys)],
            styles={"flex-wrap": "wrap"},
            **_WIDE,
        )

    @property
    def below(self) -> list[panel.Card]:
        return [
            _card("The same in Python", self.code, **_WIDE),
            _card("What was found in the data", self.report, **_WIDE),
        ]

    def show(self, session: Session, asked: tuple[str, str] | None) -> None:
        """``asked`` is a setting that is in question, and the words to put beside it."""
        wanted, view = session.wanted, session.view
        samples = {
            script.opening([]): "the Levitus sample",
            script.MODEL_SAMPLE: "the model sample",
        }
        names = ", ".join(path.name for path in wanted.paths)
        _write(
            self.opened,
            f"Open: {names or samples.get(wanted.opening, 'your dataset')}",
            "font-weight:600",
        )
        self.chooser.show_folder(session.folder)
        fields = [str(name) for name, values in wanted.ds.data_vars.items() if values.ndim]
        for key, select in self.settings.items():
            options = {FOUND: FOUND} | (CHOICES[key][1] or {name: name for name in fields})
            value = wanted.settings.get(key, FOUND)
            _set(
                select,
                next((k for k, v in options.items() if v == value), FOUND),
                options=[*options],
            )
        for n, note in enumerate(self.questions):
            note.visible = bool(asked and list(CHOICES).index(asked[0]) // 2 == n)
            _write(
                note, asked[1] if asked and note.visible else "", f"background:{BAD};padding:4px"
            )
        self._cards["reading"].collapsed &= not asked
        densities = {
            name: titles.SYMBOLS.get(name, name) for name in (*labels.NAMES, *fields, view.density)
        }
        _set(self.choices["density"], view.density, options=[*densities.items()])
        self._show_view(session)
        self._show_steps(session)
        _write(self.code, script.lines(session), "font-family:monospace")
        self.report.text = (
            report.table(session.data.configured, wording.as_controls) if session.data else ""
        )

    def _show_view(self, session: Session) -> None:
        view, values = session.view, session.surfaces.values if session.surfaces else []
        self.shows.update(tags=[SHOWS.index(view.shows)], active=SHOWS.index(view.shows))
        properties = subjects.properties(session.data, session.surfaces)
        _set(self.choices["variable"], view.variable, options=properties)
        listed = [(str(n), f"{value:g}") for n, value in enumerate(values)]
        _set(self.choices["surface"], str(view.surface), options=listed)
        for key, (_, words) in _OPTIONS.items():
            _set(self.choices[key], getattr(view, key), options=[*words.items()])
        texts = {
            "diffusivity": _text([view.diffusivity]),
            "p_ref": _text(None if view.p_ref is None else [view.p_ref]),
            "limits": _text(view.limits),
            "snapshots": shlex.join(Path(one).name for one in view.snapshots),
        }
        for key, text in texts.items():
            _set(self.boxes[key], text)
        has_picture = bool(properties) or view.shows in subjects.TOTALS
        for key in {key for keys in _IN_VIEW.values() for key in keys}:
            is_of_use = (
                has_picture and key in _IN_VIEW[view.shows] and (key != "surface" or bool(values))
            )
            (self.choices | self.boxes)[key].visible = is_of_use

    def _show_steps(self, session: Session) -> None:
        try:
            steps = session.wanted.steps
        except OceanError:  # the message says why
            steps = {}
        for n, select in enumerate(self.steps):
            select.visible = n < len(steps)
        for select, (dim, names) in zip(self.steps, steps.items(), strict=False):
            options = [(str(n), f"{n}: {name}") for n, name in enumerate(names)]
            _set(select, str(session.wanted.indices[dim]), options=options, title=str(dim))

    def refill(self, session: Session) -> None:
        """Put the session's own values into the boxes that are read only at a press."""
        surfaces, data = session.surfaces, session.data
        used = surfaces.options if surfaces else {}
        middle = [round(float(data.label(session.view.density).median()), 1)] if data else []
        fill(self.values, _text(surfaces.values if surfaces else middle))
        fill(self.max_iter, _text([used.get("max_iter", 100)]))
        fill(self.pin, _text(used.get("pin")))
        self.minimize.value = used.get("minimize", "epsilon")

    def fold_files(self, is_folded: bool) -> None:
        """Once data are open, the next steps get the room."""
        self._cards["files"].collapsed = is_folded


def _select(title: str, width: int = HALF) -> models.Select:
    return models.Select(title=title, width=width)


def _box(title: str, width: int = HALF, hint: str = "") -> models.TextInput:
    return models.TextInput(title=title, width=width, placeholder=hint)


def _button(label: str, kind: Any) -> models.Button:
    style = f".bk-btn-primary {{ background-color: {ACCENT}; border-color: {ACCENT}; }}"
    return models.Button(
        label=label, button_type=kind, width=HALF, align=("start", "end"), stylesheets=[style]
    )


def _card(title: str, content: Any, **size: Any) -> panel.Card:
    """A numbered step starts open, and any other card closed."""
    is_step = title[0].isdigit()
    header = panel.pane.HTML(
        html.escape(title),
        styles={"font-weight": "600" if is_step else "400"},
        margin=(2, 0),
        align="center",
    )
    inside = panel.pane.Bokeh(content, **(_WIDE if "sizing_mode" in size else {}))
    look = {
        "header_background": GOOD if is_step else "white",
        "margin": (3, 0),
        "styles": {"box-shadow": "none", "outline": "1px solid #dde3e8"},
    }
    return panel.Card(inside, header=header, collapsed=not is_step, **look, **size)


def _write(div: Any, text: str, style: str = "") -> None:
    """Show text, from a file too, as text."""
    style += ";white-space:pre-wrap;overflow-wrap:anywhere"
    div.update(text=f'<div style="{style}">{html.escape(text)}</div>', disable_math=True)


def _set(control: Any, value: str, **others: Any) -> None:
    """Set a control without setting it off: its tag is the value that the page knows of."""
    control.tags = [value]
    control.update(**others, value=value)


def _text(values: Any) -> str:
    return " ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values or ())
