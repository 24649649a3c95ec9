"""The explorer's controls. They hold no state: each acts on the session, and then shows it."""

from __future__ import annotations

import html
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bokeh import layouts, models

from ..calc import labels
from ..errors import OceanError, OceanWarning
from ..ocean import report
from . import script, storage, wording
from .chooser import Chooser, fill, typed
from .pictures import Pictures
from .session import Session
from .wording import CHOICES, numbers

Action = Callable[[], str | None]
_FOUND = "as found"
_HALF, _FULL = 150, 310
_SHOWS = "surfaces", "layers", "overturning"
_GOOD, _BAD = "#e8f1f8", "#fde8d7"
_IN_VIEW = {"position": "sticky", "top": "0", "z-index": "10", "padding": "6px 10px"}


class Page:
    """``soon`` runs a function once the browser has been told that work has begun."""

    def __init__(self, session: Session, soon: Callable[[Callable[[], None]], Any]) -> None:
        self._session, self._soon = session, soon
        self._pictures = Pictures(session)
        self.message = models.Div(styles=_IN_VIEW, sizing_mode="stretch_width", margin=0)
        self._code, self._report = (models.Div(sizing_mode="stretch_width") for _ in range(2))
        self._opened = models.Div(width=_FULL)
        self._steps = [self._select("", partial(self._take_step, n), _FULL) for n in range(4)]
        self._chooser = Chooser(Path.cwd(), _FULL)
        self._settings = {
            key: self._select(title, partial(self._configure, key))
            for key, (title, _) in CHOICES.items()
        }
        self._questions = [models.Div(width=_FULL, visible=False) for _ in list(CHOICES)[::2]]
        self._density = self._select("Density", lambda name: session.look(density=name))
        self._minimize = models.Select(
            title="Minimise", options=["epsilon", "slope", "flow"], width=_HALF
        )
        self._values, self._max_iter, self._pin = map(
            _box, ("Values", "Most iterations", "Pin (lon lat)")
        )
        self._shows = self._select("Show", lambda what: session.look(shows=what, limits=None))
        self._variable = self._select(
            "Property", lambda name: session.look(variable=name, limits=None)
        )
        self._surface = self._select("Surface", lambda index: session.look(surface=int(index)))
        self._looks = {
            "limits": _box("Colour limits"),
            "diffusivity": _box("Diffusivity (m²/s)"),
            "p_ref": _box("No motion at (dbar)"),
        }
        for key, box in self._looks.items():
            self._watch(box, partial(self._look, key))
        self._target, self._overwrite = _box("Save as", _FULL), models.Checkbox(label="Overwrite")
        fill(self._target, "surfaces.nc")
        self.layout = self._arranged()
        self._run(self._arrive, refill=True)

    def _arranged(self) -> Any:
        row, selects, wide = layouts.row, list(self._settings.values()), "stretch_width"
        pairs = [[row(selects[2 * n : 2 * n + 2]), ask] for n, ask in enumerate(self._questions)]
        controls = layouts.column(
            _heading("1. Data"), self._opened, self._chooser.layout,
            self._button("Open", self._open, refill=True),
            *(part for pair in pairs for part in pair), *self._steps,
            _heading("2. Surfaces"), row(self._density, self._values),
            self._button("Find surfaces", self._find),
            _heading("3. Optimise"), row(self._minimize, self._max_iter),
            row(self._pin, self._button("Optimise", self._optimize)),
            _heading("4. Save the work (.nc) or the figure (.png, .pdf)"), self._target,
            row(self._button("Save", self._save), self._overwrite),
            width=_FULL + 20,
        )  # fmt: skip
        choices = self._shows, self._variable, self._surface, *self._looks.values()
        views = layouts.column(
            self._pictures.overview, row(*choices, styles={"flex-wrap": "wrap"}, sizing_mode=wide),
            self._pictures.main,
            _heading("The same in Python"), self._code, _heading("What was found"), self._report,
            sizing_mode=wide, styles={"min-width": "0"},
        )  # fmt: skip
        return layouts.column(
            self.message, row(controls, views, sizing_mode=wide), sizing_mode=wide
        )

    def _select(self, title: str, act: Callable[[str], Any], width: int = _HALF) -> models.Select:
        return self._watch(models.Select(title=title, width=width), act)

    def _watch(self, control: Any, act: Callable[[str], Any]) -> Any:
        def changed(_: str, __: str, new: str) -> None:
            if [new] != control.tags:  # else it is the page's own doing; see `_show`
                control.tags = [new]
                self._start(partial(act, new))

        control.on_change("value", changed)
        return control

    def _button(self, text: str, action: Action, *, refill: bool = False) -> models.Button:
        button = models.Button(
            label=text, button_type="primary", width=_HALF, align=("start", "end")
        )
        button.on_click(lambda _: self._start(action, refill=refill))
        return button

    def _start(self, action: Action, *, refill: bool = False) -> None:
        """No control is ever locked, so no click is lost: actions run in the order they came."""
        self._say("Working…", _GOOD)
        self._soon(partial(self._run, action, refill=refill))

    def _run(self, action: Action, *, refill: bool) -> None:
        """``refill`` puts the session's own values into the boxes that the user types in."""
        failure: Exception | None = None
        text, view = "", self._session.view
        with warnings.catch_warnings(record=True, action="ignore") as doubts:
            warnings.simplefilter("always", OceanWarning)
            try:
                text = action() or ""
                self._pictures.refresh()
            except Exception as error:
                failure, refill = error, refill and action == self._arrive
                if self._session.view.shows != view.shows:  # this one cannot be shown
                    self._session.view = view
        asked = failure and wording.question(failure)
        if failure and not asked and action == self._open:
            self._session.withdraw()
        if failure:
            kept = " The last good result is still shown." * (self._session.surfaces is not None)
            text = (asked[1] if asked else wording.trouble(failure)) + kept
        notes = dict.fromkeys(wording.trouble(doubt.message) for doubt in doubts)
        try:
            self._show_controls(asked or None, refill=refill)
        finally:
            self._say("\n".join([text, *notes]).strip() or "Ready.", _BAD if failure else _GOOD)

    def _say(self, text: str, colour: str) -> None:
        shown = f'<b role="status" style="white-space:pre-wrap">{html.escape(text)}</b>'
        self.message.update(text=shown, styles=_IN_VIEW | {"background": colour}, disable_math=True)

    def _arrive(self) -> None:
        self._session.settled()

    def _open(self) -> str:
        if not self._chooser.names:
            raise OceanError("Choose one file or several, or type their names.")
        storage.open_files(self._session, self._chooser.names, {})
        return "Opened."

    def _configure(self, key: str, choice: str) -> None:
        wanted = self._session.wanted
        settings = {name: value for name, value in wanted.settings.items() if name != key}
        settings |= {} if choice == _FOUND else {key: CHOICES[key][1].get(choice, choice)}
        self._session.read(replace(wanted, settings=settings))

    def _take_step(self, number: int, index: str) -> None:
        wanted = self._session.wanted
        dim = list(wanted.steps)[number]
        self._session.read(replace(wanted, step={**wanted.step, dim: int(index)}))

    def _look(self, key: str, text: str) -> None:
        values = numbers(text, self._looks[key].title, 2 if key == "limits" else 1)
        if key != "limits" and not values:
            raise OceanError(f"{self._looks[key].title} takes a number.")
        if key == "limits" and values and not values[0] < values[1]:
            raise OceanError("Colour limits: write the lower one first.")
        self._session.look(**{key: (values or None) if key == "limits" else values[0]})

    def _find(self) -> str:
        return wording.found(self._session.find(numbers(typed(self._values), "Values")))

    def _optimize(self) -> str:
        most = numbers(typed(self._max_iter), "Most iterations", 1) or [100]
        pin = tuple(numbers(typed(self._pin), "Pin", 2)) or None
        options = {"minimize": self._minimize.value, "max_iter": int(most[0]), "pin": pin}
        return wording.optimized(self._session.optimize(options))

    def _save(self) -> str:
        overwrite, self._overwrite.active = self._overwrite.active, False
        path = storage.save(self._session, typed(self._target), overwrite=overwrite)
        self._chooser.show_folder()
        return f"Saved {path.resolve()}"

    def _show_controls(self, asked: tuple[str, str] | None, *, refill: bool) -> None:
        session = self._session
        wanted, view, surfaces = session.wanted, session.view, session.surfaces
        names = ", ".join(path.name for path in wanted.paths)
        sample = wanted.opening == script.opening([])
        _write(
            self._opened, f"Open: {names or ('the Levitus sample' if sample else 'your dataset')}"
        )
        fields = [str(name) for name, values in wanted.ds.data_vars.items() if values.ndim]
        for key, select in self._settings.items():
            options = {_FOUND: _FOUND} | (CHOICES[key][1] or {name: name for name in fields})
            value = wanted.settings.get(key, _FOUND)
            _offer(select, options, next((k for k, v in options.items() if v == value), _FOUND))
        for n, note in enumerate(self._questions):
            note.visible = bool(asked and list(CHOICES).index(asked[0]) // 2 == n)
            _write(
                note, asked[1] if asked and note.visible else "", f"background:{_BAD};padding:4px"
            )
        _offer(self._density, dict.fromkeys([*labels.NAMES, *fields]), view.density)
        _offer(self._shows, _SHOWS, view.shows)
        _offer(self._variable, session.properties(), view.variable)
        values = surfaces.values if surfaces else []
        listed = [(str(n), f"{value:g}") for n, value in enumerate(values)]
        _show(self._surface, str(view.surface), options=listed)
        for key, box in self._looks.items():
            _show(box, _text(view.limits if key == "limits" else [getattr(view, key)]))
        if refill:
            used = surfaces.options if surfaces else {}
            fill(self._values, _text(values or [36.6]))
            fill(self._max_iter, _text([used.get("max_iter", 100)]))
            fill(self._pin, _text(used.get("pin")))
            self._minimize.value = used.get("minimize", "epsilon")
        self._show_steps()
        _write(self._code, script.lines(session), "font-family:monospace")
        table = report.table(session.data.configured, wording.as_controls) if session.data else ""
        self._report.update(text=table, disable_math=True)

    def _show_steps(self) -> None:
        wanted = self._session.wanted
        try:
            steps = wanted.steps
        except OceanError:  # the message says why
            steps = {}
        for n, select in enumerate(self._steps):
            select.visible = n < len(steps)
        for select, (dim, names) in zip(self._steps, steps.items(), strict=False):
            options = [(str(n), f"{n}: {name}") for n, name in enumerate(names)]
            _show(select, str(wanted.indices[dim]), options=options, title=str(dim))


def _box(title: str, width: int = _HALF) -> models.TextInput:
    return models.TextInput(title=title, width=width)


def _heading(text: str) -> models.Div:
    return models.Div(text=f"<b>{text}</b>", margin=(10, 5, 0, 5))


def _write(div: Any, text: str, style: str = "") -> None:
    """Show text, from a file too, as text."""
    style += ";white-space:pre-wrap;overflow-wrap:anywhere"
    div.update(text=f'<div style="{style}">{html.escape(text)}</div>', disable_math=True)


def _offer(select: Any, options: Any, value: str) -> None:
    _show(select, value, options=list(dict.fromkeys([*options, value])))


def _show(control: Any, value: str, **others: Any) -> None:
    """Set a control without setting it off: its tag is the value that the page knows of."""
    control.tags = [value]
    control.update(**others, value=value)


def _text(values: Any) -> str:
    return " ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values or ())
