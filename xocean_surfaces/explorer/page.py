"""The explorer's page. Each control acts on the session, which is then drawn and shown.

A session holds the work, which is all that the user has chosen; the work's view is what is looked
at. An action is a function that changes the session, and may return a message. The subject builds
the pictures of some work. A form has the values that the controls should show. A question asks for
a setting of ``ds.neutral.configure`` that the data leave open. A stored result is one that was
opened from a file, and is shown without being computed again.
"""

from __future__ import annotations

import html
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import panel
from bokeh import models

from ..errors import OceanError, OceanWarning
from . import offers, pictures, storage, wording
from .chooser import Chooser, names_in, typed
from .computed import Computed
from .controls import BAD, FULL, GOOD, Controls
from .maps import Focus
from .session import Session, Subject
from .wording import CHOICES, numbers
from .work import SHOWS, TOTALS, Work

Action = Callable[[], str | None]
Runner = Callable[[Callable[[], Callable[[], None]]], Any]
_WIDE: Any = {"sizing_mode": "stretch_width"}
# The style that keeps the message at the top of the window while the page scrolls.
_IN_VIEW = {"position": "sticky", "top": "0", "z-index": "10", "border-radius": "4px"}
_HINT = "Ready. Type values of a density and find their surfaces, or choose another view."
_STORED = "This is the stored result, from its file alone."
_NEW = "This is a new computation, not the stored result."
_DOUBLE_CLICK = 1.0  # seconds


@dataclass
class _Outcome:
    """The outcome of one action. ``drawn`` is None if the pictures on the page are still valid."""

    text: str = ""
    failure: Exception | None = None
    drawn: list[Any] | None = None
    form: offers.Form | None = None
    warnings: list[str] = field(default_factory=list)


class Page:
    """The page of one session.

    ``run`` calls a slow function, on another thread if it can, and then calls the function that
    this returns, which updates the page. ``arrive`` is the first action. No control is ever locked,
    so no click is lost: actions run in the order in which they came.
    """

    def __init__(self, session: Session, run: Runner, arrive: Action = lambda: None) -> None:
        """Make the widgets, connect them to the session, and start the action ``arrive``."""
        self._session = session
        self._runner = run
        self._focus = Focus()
        self._waiting = 0  # the number of actions that have not finished
        self._drawn: list[Any] | None = None  # the pictures that the running action has made
        self._last_save = "", 0.0  # its name, and when it was asked for
        self._offered: tuple[object, str] = None, ""  # the last data, and the values offered
        session.draw = self._draw
        remember_folder = partial(setattr, session, "folder")
        self.controls = Controls(Chooser(session.folder, FULL, remember_folder))
        self.message = models.Div(disable_math=True, align="center", **_WIDE)
        self._spinner = panel.indicators.LoadingSpinner(size=18, color="primary", align="center")
        self._status = panel.Row(self._spinner, panel.pane.Bokeh(self.message, **_WIDE), **_WIDE)
        self.pictures = models.Column(**_WIDE)
        parts = (panel.pane.Bokeh(part, **_WIDE) for part in (self.controls.above, self.pictures))
        self.main = panel.Column(self._status, *parts, *self.controls.below, **_WIDE)
        self.side = self.controls.side
        self._connect()
        self._start(lambda: self._arrive(arrive), opens=True)

    def _connect(self) -> None:
        """Give each control and each button its action."""
        controls = self.controls
        for key, select in controls.settings.items():
            self._watch(select, partial(self._configure, key))
        for number, select in enumerate(controls.steps):
            self._watch(select, partial(self._take_step, number))
        for key, control in (controls.choices | controls.boxes).items():
            self._watch(control, partial(self._look, key))
        self._watch(controls.shows, lambda n: self._look("shows", SHOWS[n]), "active")
        # Each of these reads its boxes at the press, and returns the action, which may run later.
        presses: dict[str, Callable[[], Action]] = {
            "Open": lambda: self._opening(partial(_of_files, controls.chooser.names)),
            "Levitus sample": lambda: self._opening(partial(storage.of_sample, "levitus")),
            "Model sample": lambda: self._opening(partial(storage.of_sample, "model")),
            "Cancel": self._cancelling,
            "Find surfaces": lambda: partial(self._find, typed(controls.values)),
            "Optimise": lambda: partial(
                self._optimize,
                controls.minimize.value,
                *map(typed, (controls.values, controls.max_iter, controls.pin)),
            ),
        }
        for name, make_action in presses.items():
            opens = name == "Open" or name.endswith("sample")
            controls.buttons[name].on_click(partial(self._pressed, make_action, opens))
        controls.buttons["Save"].on_click(self._save)

    def _pressed(self, make_action: Callable[[], Action], opens: bool, _: Any) -> None:
        """Start a button's action. ``opens`` says that it opens data. Bokeh's event is unused."""
        self._start(make_action(), opens=opens)

    def _watch(self, control: Any, act: Callable[[Any], Any], name: str = "value") -> None:
        """Start the action ``act`` with the new value whenever the user changes the control.

        ``name`` is the control's property to watch. Its ``tags`` hold the last value that is known,
        which is how a change by the page is told from one by the user.
        """

        def changed(_: str, __: Any, new: Any) -> None:
            if [new] != control.tags:  # otherwise the page itself set the value
                control.tags = [new]
                self._start(partial(act, new))

        control.on_change(name, changed)

    def _start(self, action: Action, *, opens: bool = False) -> None:
        """Run an action, and then show its outcome. ``opens`` says that it opens data."""
        self._waiting += 1
        self._say("Working…", GOOD)

        def slow_part() -> Callable[[], None]:
            outcome = self._work(action)
            return partial(self._finish, outcome, opens)

        self._runner(slow_part)

    def _draw(self, subject: Subject) -> None:
        """Make the pictures, which the session asks for during an action, and keep them to show."""
        self._drawn = pictures.draw(subject, self._focus)

    def _work(self, action: Action) -> _Outcome:
        """Run an action and collect its outcome. This is the slow part, and changes no widget."""
        outcome = _Outcome()
        session = self._session
        before = session.work
        self._drawn = None
        # Only this package's warnings are shown, and each only once.
        with warnings.catch_warnings(record=True, action="ignore") as caught:
            warnings.simplefilter("always", OceanWarning)
            try:
                outcome.text = action() or ""
                outcome.drawn = self._drawn
            except Exception as error:
                outcome.failure = error
                if session.work is not before:
                    outcome.drawn = []  # the old pictures would mislead
        messages = (wording.trouble(warning.message) for warning in caught)
        outcome.warnings = list(dict.fromkeys(messages))
        with warnings.catch_warnings(action="ignore"):
            try:
                outcome.form = offers.form(session)
            except Exception as error:
                outcome.failure = outcome.failure or error
        if outcome.drawn is not None:
            outcome.text = " ".join(filter(None, [_provenance(before, session.work), outcome.text]))
        return outcome

    def _finish(self, outcome: _Outcome, opens: bool) -> None:
        """Show the outcome of an action: its pictures, its controls and its message.

        ``opens`` says that the action opened data, or tried to.
        """
        self._waiting -= 1
        session = self._session
        work = session.work
        asked = session.question  # the key of a setting and the text that asks for it, or None
        text = outcome.text
        failure = outcome.failure
        form = outcome.form
        if outcome.drawn is not None:
            self.pictures.children = outcome.drawn
        if failure:
            question = wording.question(failure)
            text = question[1] if question else wording.trouble(failure)
            if outcome.drawn is None and work and (work.surfaces or work.stored):
                text += " The last good result is still shown."
        elif asked and not text:
            text = asked[1]
        self.controls.buttons["Cancel"].visible = bool(asked)
        # While actions are waiting, showing the form would undo the choices that started them.
        if form and (not self._waiting or asked):
            self.controls.show(form, asked)
            self.controls.chooser.show_folder(session.folder)
        if form and work and not failure:
            self._offer_values(work, form, opens)
        if opens and (work or asked):
            # The file chooser stays open beside a sample, and otherwise makes room.
            self.controls.fold_files(bool(asked or (work and _is_users_own(work))))
        is_begun = work and (work.surfaces or work.view.shows in TOTALS)
        text = "\n".join([text or ("Ready." if is_begun else _HINT), *outcome.warnings])
        is_working = self._waiting and not failure
        self._say("Working…" if is_working else text, BAD if failure or outcome.warnings else GOOD)

    def _say(self, text: str, colour: str) -> None:
        """Show a message on this background colour, with the spinner while an action runs."""
        self.message.text = (
            f'<span role="status" style="white-space:pre-wrap">{html.escape(text)}</span>'
        )
        self._status.styles = _IN_VIEW | {"background": colour}
        self._spinner.param.update(value=bool(self._waiting), visible=bool(self._waiting))

    def _offer_values(self, work: Work, form: offers.Form, opens: bool) -> None:
        """Suggest values in the boxes.

        New data fill all of them. A change of density replaces “Values”, unless the user has typed
        there.
        """
        last_data, last_values = self._offered
        if opens or (work.data and work.data.opened is not last_data):
            self.controls.refill(form.button_inputs)
        elif typed(self.controls.values) == last_values and not self._waiting:
            self.controls.refill({"values": form.button_inputs["values"]})
        self._offered = work.data and work.data.opened, form.button_inputs["values"]

    def _arrive(self, first: Action) -> None:
        """Run the first action, and draw the session's work if that action did not."""
        first()
        if self._session.work and self._drawn is None:
            self._draw(self._session.subject())

    def _opening(self, work: Callable[[], Work]) -> Action:
        """Return the action that opens the work that ``work`` makes, and offer to cancel it."""
        self._session.is_cancelled = False
        self.controls.buttons["Cancel"].visible = True
        return lambda: self._session.open(work())

    def _cancelling(self) -> Action:
        """Return the action that drops any work that waits for an answer.

        The flag is set at once, so that an opening that is still running sees it.
        """
        self._session.is_cancelled = True

        def cancel() -> str:
            self._session.cancel()
            return "Cancelled. Nothing was changed."

        return cancel

    def _configure(self, key: str, choice: str) -> None:
        """Change the setting ``key`` to the menu entry ``choice``. "as found" unsets it."""
        _, values_by_text = CHOICES[key]  # it is empty if the entries are names of variables
        value = None if choice == offers.FOUND else values_by_text.get(choice, choice)
        self._session.configure(key, value)

    def _take_step(self, number: int, index: str) -> None:
        """Select ``index`` along a dimension such as time. ``number`` says which menu changed."""
        dims = list(self._session.subject().steps)
        self._session.select_index(dims[number], int(index))

    def _look(self, key: str, text: str) -> None:
        """Set one field of the view from the text of its control."""
        value: Any = int(text) if key in ("surface", "level") else text
        if key == "snapshots":
            value = names_in(self._session.folder, text.strip())
        elif key == "place":
            value = numbers(text, "Place", count=2) or None
        elif key in self.controls.boxes:
            title = self.controls.boxes[key].title
            value = wording.setting(
                text, title, is_range=key == "limits", is_optional=key != "diffusivity"
            )
        # The colour scale of one quantity would not suit the next.
        reset_colours = (
            {"limits": None, "scale": "auto"} if key in ("shows", "variable", "column") else {}
        )
        self._session.set_view(**(reset_colours | {key: value}))

    def _find(self, values: str, options: dict[str, Any] | None = None) -> str:
        """Find the surfaces of the densities in the text ``values``, and return a message on them.

        They are optimised with ``options``, the keywords of ``ds.neutral.optimize``, unless that is
        None.
        """
        self._session.find(numbers(values, "Values"), options)
        return wording.found(Computed(self._session.current, self._session.memory))

    def _optimize(self, minimize: str, values: str, max_iter: str, pin: str) -> str:
        """Find and optimise surfaces, from the texts of the controls, and return a message.

        ``minimize`` names the error to minimise. ``pin`` is the longitude and the latitude at which
        the surfaces keep their pressure, and may be empty.
        """
        most = numbers(max_iter, "Most iterations", count=1) or [100]  # the default, if empty
        options = {"minimize": minimize, "max_iter": int(most[0])}
        return self._find(values, options | {"pin": tuple(numbers(pin, "Pin", count=2)) or None})

    def _save(self, _: Any) -> None:
        """Start saving to the name in “Save as”. “Overwrite” holds for this one save.

        The second click of a double click is ignored, since it would only report that the file
        exists.
        """
        name = typed(self.controls.target)
        overwrite = self.controls.overwrite.active
        last_name, last_time = self._last_save
        if name == last_name and not overwrite and time.monotonic() - last_time < _DOUBLE_CLICK:
            return
        self._last_save = name, time.monotonic()
        self.controls.overwrite.active = False
        self._start(
            lambda: f"Saved {storage.save(self._session, name, overwrite=overwrite).resolve()}"
        )


def _of_files(names: tuple[str, ...]) -> Work:
    """Return the work that opens these files, with no settings."""
    if not names:
        raise OceanError("Choose one file or several, or type their names.")
    return storage.of_files(names, {})


def _is_users_own(work: Work) -> bool:
    """Whether the user has opened files or a stored result, or has found surfaces."""
    return bool(work.stored or work.surfaces or (work.data and work.data.paths))


def _provenance(before: Work | None, after: Work | None) -> str:
    """A sentence that says whether the stored result or a new computation is shown, if needed."""
    if after and after.stored:
        return _STORED
    is_same_data = (
        before and after and before.data and after.data and before.data.opened is after.data.opened
    )
    return _NEW if is_same_data and before and before.stored else ""
