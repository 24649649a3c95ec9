"""The explorer's page. Each control acts on the session, which is then drawn and shown."""

from __future__ import annotations

import html
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import panel
from bokeh import models

from ..errors import OceanError, OceanWarning
from . import pictures, storage, wording
from .chooser import Chooser, names_in, typed
from .controls import BAD, FOUND, FULL, GOOD, SHOWS, Controls
from .maps import Focus
from .session import Session
from .wording import CHOICES, numbers

Action = Callable[[], str | None]
Runner = Callable[[Callable[[], Callable[[], None]]], Any]
_WIDE: Any = {"sizing_mode": "stretch_width"}
_IN_VIEW = {"position": "sticky", "top": "0", "z-index": "10", "border-radius": "4px"}
_HINT = "Ready. Type values of a density and find their surfaces, or choose another view."


@dataclass
class _Outcome:
    """What a step gave. ``drawn`` is None if the pictures that are there still hold."""

    text: str = ""
    failure: Exception | None = None
    drawn: list[Any] | None = None
    doubts: list[str] = field(default_factory=list)


class Page:
    """``run`` calls a slow function, apart from the page if it can, and then what that returns.

    No control is ever locked, so no click is lost: steps run in the order in which they came.
    """

    def __init__(self, session: Session, run: Runner, arrive: Action = lambda: None) -> None:
        self._session, self._runner, self._focus, self._waiting = session, run, Focus(), 0
        self.controls = Controls(Chooser(session.folder, FULL, partial(setattr, session, "folder")))
        self.message = models.Div(disable_math=True, align="center", **_WIDE)
        self._spinner = panel.indicators.LoadingSpinner(size=18, color="primary", align="center")
        self._status = panel.Row(self._spinner, panel.pane.Bokeh(self.message, **_WIDE), **_WIDE)
        self.pictures = models.Column(**_WIDE)
        parts = (panel.pane.Bokeh(one, **_WIDE) for one in (self.controls.above, self.pictures))
        self.main = panel.Column(self._status, *parts, *self.controls.below, **_WIDE)
        self.side = self.controls.side
        self._connect()
        self._start(lambda: self._arrive(arrive), opens=True)

    def _connect(self) -> None:
        controls, session = self.controls, self._session
        for key, select in controls.settings.items():
            self._watch(select, partial(self._configure, key))
        for number, select in enumerate(controls.steps):
            self._watch(select, partial(self._take_step, number))
        for key, control in (controls.choices | controls.boxes).items():
            self._watch(control, partial(self._look, key))
        self._watch(controls.shows, lambda n: self._look("shows", SHOWS[n]), "active")
        presses: dict[str, Callable[[], Action]] = {  # each reads its boxes at the press
            "Open": lambda: partial(self._open, controls.chooser.names),
            "Levitus sample": lambda: partial(session.read, storage.data_of([], {})),
            "Model sample": lambda: partial(session.read, storage.model_sample()),
            "Find surfaces": lambda: partial(self._find, typed(controls.values)),
            "Optimise": lambda: partial(
                self._optimize,
                controls.minimize.value,
                *map(typed, (controls.values, controls.max_iter, controls.pin)),
            ),
            "Save": self._saving,
        }
        for name, action in presses.items():
            opens = name == "Open" or name.endswith("sample")
            controls.buttons[name].on_click(partial(self._pressed, action, opens))

    def _pressed(self, action: Callable[[], Action], opens: bool, _: Any) -> None:
        self._start(action(), opens=opens)

    def _watch(self, control: Any, act: Callable[[Any], Any], name: str = "value") -> None:
        def changed(_: str, __: Any, new: Any) -> None:
            if [new] != control.tags:  # else it is the page's own doing
                control.tags = [new]
                self._start(partial(act, new))

        control.on_change(name, changed)

    def _start(self, action: Action, *, opens: bool = False) -> None:
        self._waiting += 1
        self._say("Working…", GOOD)
        self._runner(lambda: partial(self._finish, self._work(action), opens))

    def _work(self, action: Action) -> _Outcome:
        """The slow part of a step. It touches nothing that is on the page."""
        outcome, session = _Outcome(), self._session
        with warnings.catch_warnings(record=True, action="ignore") as doubts:
            warnings.simplefilter("always", OceanWarning)
            try:
                outcome.text = action() or ""
                outcome.drawn = []  # if the new view cannot be drawn, the old one would mislead
                outcome.drawn = pictures.draw(session, self._focus)
            except Exception as error:
                outcome.failure = error
                if not wording.question(error):
                    session.withdraw()
        outcome.doubts = [*dict.fromkeys(wording.trouble(doubt.message) for doubt in doubts)]
        return outcome

    def _finish(self, outcome: _Outcome, opens: bool) -> None:
        self._waiting -= 1
        session, text, failure = self._session, outcome.text, outcome.failure
        asked = wording.question(failure) if failure else None
        if outcome.drawn is not None:
            self.pictures.children = outcome.drawn
        if failure:
            is_kept = outcome.drawn is None and session.surfaces is not None
            text = asked[1] if asked else wording.trouble(failure)
            text += " The last good result is still shown." * is_kept
        try:
            with warnings.catch_warnings(action="ignore"):  # the step has given them
                if not self._waiting or asked:  # or it would undo a choice that is yet to be run
                    self.controls.show(session, asked)
                if opens and (not failure or asked):
                    self.controls.refill(session)
                    self.controls.fold_files(bool(session.wanted.paths or session.surfaces))
        finally:
            ready = "Ready." if session.surfaces or session.view.shows in SHOWS[2:] else _HINT
            text = "\n".join([text or ready, *outcome.doubts])
            self._say(
                "Working…" if self._waiting and not failure else text,
                BAD if failure or outcome.doubts else GOOD,
            )

    def _say(self, text: str, colour: str) -> None:
        self.message.text = (
            f'<span role="status" style="white-space:pre-wrap">{html.escape(text)}</span>'
        )
        self._status.styles = _IN_VIEW | {"background": colour}
        self._spinner.param.update(value=bool(self._waiting), visible=bool(self._waiting))

    def _arrive(self, first: Action) -> None:
        first()
        self._session.settled()

    def _open(self, names: tuple[str, ...]) -> str:
        if not names:
            raise OceanError("Choose one file or several, or type their names.")
        storage.open_files(self._session, names, {})
        return "Opened."

    def _configure(self, key: str, choice: str) -> None:
        wanted = self._session.wanted
        settings = {name: value for name, value in wanted.settings.items() if name != key}
        settings |= {} if choice == FOUND else {key: CHOICES[key][1].get(choice, choice)}
        self._session.read(replace(wanted, settings=settings))

    def _take_step(self, number: int, index: str) -> str:
        wanted = self._session.wanted
        dim = list(wanted.steps)[number]
        self._session.read(replace(wanted, step={**wanted.step, dim: int(index)}))
        surfaces = self._session.surfaces
        return "This is the stored result." if surfaces and surfaces.is_stored else ""

    def _look(self, key: str, text: str) -> None:
        value: Any = int(text) if key == "surface" else text
        if key == "snapshots":
            value = names_in(self._session.folder, text.strip())
        elif key in self.controls.boxes:
            value = wording.setting(
                text,
                self.controls.boxes[key].title,
                is_range=key == "limits",
                is_optional=key != "diffusivity",
            )
        anew = {"limits": None, "scale": "auto"} if key in ("shows", "variable") else {}
        self._session.look(**anew | {key: value})

    def _find(self, values: str) -> str:
        surfaces = self._session.find(numbers(values, "Values"))
        return wording.found(self._session.settled(), surfaces)

    def _optimize(self, minimize: str, values: str, max_iter: str, pin: str) -> str:
        most = numbers(max_iter, "Most iterations", 1) or [100]
        options = {"minimize": minimize, "max_iter": int(most[0])}
        options["pin"] = tuple(numbers(pin, "Pin", 2)) or None
        return wording.optimized(self._session.optimize(options, numbers(values, "Values")))

    def _saving(self) -> Action:
        controls = self.controls
        name, overwrite, controls.overwrite.active = (
            typed(controls.target),
            controls.overwrite.active,
            False,
        )
        return lambda: (
            f"Saved {Path.resolve(storage.save(self._session, name, overwrite=overwrite))}"
        )
