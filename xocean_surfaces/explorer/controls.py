"""The explorer's widgets, and how they show a session. They do nothing by themselves.

A session holds what the user of one browser tab has chosen, and its `View` says what is looked at.
A `Form` has the values and the choices that the controls should show. A setting is a keyword of
``ds.neutral.configure``, and a question asks the user for one that the data leave open. A step is
an index along a dimension such as time. A card is a box with a title, which can be collapsed.
"""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

import panel
from bokeh import layouts, models

from .chooser import Chooser, fill
from .offers import Form
from .wording import CHOICES
from .work import SHOWS

# The widths of controls, in pixels.
HALF = 145
FULL = 300
# The backgrounds of ordinary messages and of problems, and the colour of the main buttons.
GOOD = "#e8f1f8"
BAD = "#fde8d7"
ACCENT = "#14486b"
_MOST_STEP_DIMS = 4  # dimensions such as time and member, each of which has a menu
_WIDE: Any = {"sizing_mode": "stretch_width"}
_MINIMISE = {"epsilon": "neutrality error", "slope": "slope error", "flow": "flow across it"}
# The controls above the picture, by the field of the view that each sets: a title and a width.
_CHOICES = {
    "column": ("Show", 200),
    "cut": ("As", 175),
    "level": ("Level (dbar)", 90),
    "surface": ("Surface", 85),
    "variable": ("Property", None),
    "scale": ("Scale", 115),
    "flow": ("Flow", 100),
    "net": ("Net flow", 90),
    "missing": ("Missing values", 105),
    "basin": ("Basin", 125),
    "y": ("Against", 95),
}
# The same for the text boxes, each of which also has a hint that it shows while it is empty.
_BOXES = {
    "place": ("Place (lon lat)", 120, "optional"),
    "limits": ("Colour limits", 110, "low high"),
    "snapshots": ("Snapshots", 220, "files of the periods' ends"),
}


class Controls:
    """The widgets. ``choices`` and ``boxes`` are keyed by the `View` field that each sets."""

    def __init__(self, chooser: Chooser) -> None:
        """Make every widget. ``chooser`` is the list of files, which goes in the first card."""
        self.chooser = chooser
        self.opened = models.Div(width=FULL)
        self.steps = [models.Select(width=FULL, visible=False) for _ in range(_MOST_STEP_DIMS)]
        self.settings = {key: _select(title) for key, (title, _) in CHOICES.items()}
        # The settings are laid out in rows of two, and each row has room for a question below it.
        self.questions = [models.Div(width=FULL, visible=False) for _ in list(CHOICES)[::2]]
        views = [name.replace("column", "water column").capitalize() for name in SHOWS]
        self.shows = models.RadioButtonGroup(labels=views, active=0, align="end")
        self.choices = {key: _select(*look) for key, look in _CHOICES.items()}
        self.choices["density"] = _select("Density")
        self.boxes = {key: _box(*look) for key, look in _BOXES.items()}
        self.boxes["diffusivity"] = _box("Diffusivity (m²/s)")
        self.boxes["p_ref"] = _box("No motion at (dbar)", hint="deepest common")
        self.minimize = _select("Minimise")
        self.minimize.update(options=[*_MINIMISE.items()], value="epsilon")
        self.values = _box("Values")
        self.max_iter = _box("Most iterations")
        self.pin = _box("Pin (lon lat)", hint="optional")
        self.target = _box("Save as", FULL)
        self.overwrite = models.Checkbox(label="Overwrite", align="center")
        fill(self.target, "surfaces.nc")
        self.buttons = {
            name: _button(name, "primary") for name in ("Open", "Find surfaces", "Optimise", "Save")
        }
        self.buttons |= {
            name: _button(name, "default") for name in ("Levitus sample", "Model sample", "Cancel")
        }
        self.code = models.Div(**_WIDE)
        self.report = models.Div(disable_math=True, **_WIDE)
        self._cards = self._sidebar_cards()

    def _sidebar_cards(self) -> dict[str, panel.Card]:
        """Lay out the sidebar's widgets in cards, from top to bottom, and return those by key."""
        row = layouts.row
        button = self.buttons
        selects = list(self.settings.values())
        # Each row has two settings, and is followed by the place for a question about either.
        setting_rows = []
        for n, question in enumerate(self.questions):
            setting_rows += [row(selects[2 * n : 2 * n + 2]), question]
        contents = {
            "files": (
                "1  Open data",
                [
                    self.chooser.layout,
                    button["Open"],
                    row(button["Levitus sample"], button["Model sample"]),
                ],
            ),
            "reading": ("How they are read", setting_rows),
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
                "4  Save (.nc, .mat or .png)",
                [self.target, row(button["Save"], self.overwrite)],
            ),
        }
        return {
            key: _card(title, layouts.column(parts), width=FULL + 14)
            for key, (title, parts) in contents.items()
        }

    @property
    def side(self) -> panel.Column:
        """The sidebar: the name of what is open, the button to cancel, and the cards."""
        return panel.Column(self.opened, self.buttons["Cancel"], *self._cards.values(), margin=0)

    @property
    def above(self) -> models.Row:
        """The row above the picture, with the controls of the view."""
        controls = self.choices | self.boxes
        keys = [*_CHOICES, *_BOXES]
        return models.Row(
            children=[self.shows, *(controls[key] for key in keys)],
            styles={"flex-wrap": "wrap"},
            **_WIDE,
        )

    @property
    def below(self) -> list[panel.Card]:
        """The cards below the picture, with the Python script and the report on the data."""
        return [
            _card("The same in Python", self.code, **_WIDE),
            _card("What was found in the data", self.report, **_WIDE),
        ]

    def show(self, form: Form, asked: tuple[str, str] | None) -> None:
        """Set all controls from the form.

        ``asked`` is the key of a setting to ask for, with the text of the question, or None if
        there is no question.
        """
        _write(self.opened, form.heading, "font-weight:600")
        for key, (value, options) in form.settings.items():
            _set(self.settings[key], value, options=options)
        for number, note in enumerate(self.questions):
            # The question goes below the row that has its setting, and each row has two.
            note.visible = bool(asked and list(CHOICES).index(asked[0]) // 2 == number)
            question = asked[1] if asked and note.visible else ""
            _write(note, question, f"background:{BAD};padding:4px")
        if asked:
            self._cards["reading"].collapsed = False

        active = SHOWS.index(form.shows) if form.shows else None
        # As in `_set`, the tags tell the page that this change is not the user's.
        self.shows.update(tags=[active], active=active)
        for key, (value, choices) in form.choices.items():
            _set(self.choices[key], value, options=choices)
        for key, text in form.boxes.items():
            _set(self.boxes[key], text)
        for key in (*_CHOICES, *_BOXES):
            (self.choices | self.boxes)[key].visible = key in form.choices or key in form.boxes
        for number, select in enumerate(self.steps):
            select.visible = number < len(form.steps)
        for select, (dim, (index, names)) in zip(self.steps, form.steps.items(), strict=False):
            numbered = [(str(number), f"{number}: {name}") for number, name in enumerate(names)]
            _set(select, str(index), options=numbered, title=str(dim))
        _write(self.code, form.code, "font-family:monospace")
        self.report.text = form.report

    def refill(self, texts: Mapping[str, str]) -> None:
        """Fill the boxes that are read only when a button is pressed.

        ``texts`` are keyed by the attribute that holds each box. "minimize" is a menu.
        """
        for key, text in texts.items():
            if key == "minimize":
                self.minimize.value = text
            else:
                fill(getattr(self, key), text)

    def fold_files(self, is_folded: bool) -> None:
        """Collapse or expand the file chooser, which is in the way once data are open."""
        self._cards["files"].collapsed = is_folded


def _select(title: str, width: int | None = HALF) -> models.Select:
    return models.Select(title=title, width=width)


def _box(title: str, width: int = HALF, hint: str = "") -> models.TextInput:
    return models.TextInput(title=title, width=width, placeholder=hint)


def _button(label: str, kind: Any) -> models.Button:
    """Return a button. ``kind`` is "primary" for one in the accent colour, or "default"."""
    style = f".bk-btn-primary {{ background-color: {ACCENT}; border-color: {ACCENT}; }}"
    return models.Button(
        label=label, button_type=kind, width=HALF, align=("start", "end"), stylesheets=[style]
    )


def _card(title: str, content: Any, **size: Any) -> panel.Card:
    """Return a card that holds the Bokeh ``content``. ``size`` is its width or its sizing mode.

    A card whose title begins with a number is a step of the usual workflow, and starts open. Any
    other starts closed.
    """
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


def _write(div: models.Div, text: str, style: str = "") -> None:
    """Show plain text. It may come from a file, so it is never read as HTML or mathematics."""
    style += ";white-space:pre-wrap;overflow-wrap:anywhere"
    div.update(text=f'<div style="{style}">{html.escape(text)}</div>', disable_math=True)


def _set(control: Any, value: str, **others: Any) -> None:
    """Set a control's value, and its ``others`` properties, without starting its action.

    The page ignores a change to the value that is in the control's ``tags``.
    """
    control.tags = [value]
    control.update(**others, value=value)
