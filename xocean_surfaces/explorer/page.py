"""The explorer's widgets. All text from a file goes through panes that escape it."""

from __future__ import annotations

import asyncio
import io
import re
from collections.abc import Callable
from typing import Any

import panel as pn
from matplotlib.figure import Figure

from ..calc import labels
from ..errors import Arrange, Merge, OceanError, Remedy, worded
from ..kernels.seawater.eos import equations_of_state
from ..ocean import Ocean, report
from ..reading.conventions import TRACERS
from .session import Session

_FOUND = "as found"
_CHOICES: dict[str, tuple[str, list[Any] | dict[str, Any]]] = {
    "salinity": ("Salinity", []),
    "salinity_kind": ("Salinity kind", list(TRACERS["salinity"].kinds)),
    "temperature": ("Temperature", []),
    "temperature_kind": ("Temperature kind", list(TRACERS["temperature"].kinds)),
    "stagger": ("Grid", ["A", "B", "C"]),
    "stagger_side": ("Side of u and v", ["northeast", "southwest"]),
    "wrap": ("Wrap", {"periodic": True, "none": False}),
    "eos": ("Equation of state", list(equations_of_state())),
}
_HALF, _FULL = {"width": 150}, {"width": 320}
_WRAPPED = {"stylesheets": ["pre { white-space: pre-wrap; overflow-wrap: anywhere; margin: 0 }"]}


def as_controls(remedy: Remedy) -> str:
    """Describe a remedy by the page's controls, or as Python if the page has none for it."""
    if isinstance(remedy, Merge):
        return "open both files, with a pattern such as *.nc"
    if isinstance(remedy, Arrange) or not remedy.settings.keys() <= _CHOICES.keys():
        return str(remedy)
    return " and ".join(
        f"set “{_CHOICES[key][0]}”" + ("" if value is ... else f" to {value}")
        for key, value in remedy.settings.items()
    )


def numbers(text: str, what: str) -> list[float]:
    """Numbers with spaces between them. "36,5" could be one number or two, so it is refused."""
    try:
        return [
            float(word)
            for word in re.split(r"[\s;]+|,\s+", text.replace("−", "-").strip(" ,;[]()"))
            if word
        ]
    except ValueError:
        raise OceanError(
            f"{what}: write numbers with a decimal point and spaces between them, as in "
            f"36.5 36.9, not {text!r}."
        ) from None


class Page:
    def __init__(self, session: Session) -> None:
        self.session, self._busy = session, False
        w: Any = pn.widgets
        self.path = w.TextInput(label="File or pattern", placeholder="blank for Levitus", **_FULL)
        self.settings = {key: w.Select(label=name, **_HALF) for key, (name, _) in _CHOICES.items()}
        self.steps = pn.Column(margin=0)
        self.density = w.Select(label="Density", **_HALF)
        self.values = w.TextInput(label="Values", **_HALF)
        self.minimize = w.Select(label="Minimise", options=["epsilon", "slope"], **_HALF)
        self.max_iter = w.IntInput(label="Most iterations", value=100, start=1, **_HALF)
        self.pin = w.TextInput(label="Pin (lon lat)", placeholder="none", **_HALF)
        self.diffusivity = w.FloatInput(label="Diffusivity (m²/s)", start=0, **_HALF)
        self.p_ref = w.FloatInput(label="No motion at (dbar)", start=0, **_HALF)
        self.variable = w.Select(label="Property", width=220)
        self.surface = w.Select(label="Surface", **_HALF)
        self.target = w.TextInput(label="Save as", value="surfaces.nc", **_FULL)
        self.overwrite = w.Checkbox(label="Overwrite", align="center")
        self.progress = pn.indicators.Progress(value=0, max=100, active=False, **_FULL)
        self.message = pn.pane.Str(
            "", styles={"font-weight": "bold", "min-height": "1.5em"}, **_WRAPPED
        )
        self.found, self.code = pn.pane.HTML(""), pn.pane.Str("", **_WRAPPED)
        self.histogram, self.record, self.maps = (
            pn.pane.PNG(None, sizing_mode="scale_width") for _ in range(3)
        )
        self._step_widgets: dict[Any, Any] = {}

        for widget in self.settings.values():
            widget.param.watch(self._handler(self._configure), "value")
        self.density.param.watch(self._handler(self._choose_density), "value")
        for widget in (self.diffusivity, self.p_ref):
            widget.param.watch(self._handler(self._diagnose), "value")
        for widget in (self.variable, self.surface):
            widget.param.watch(self._handler(lambda: ""), "value")
        self.layout = self._build_layout()
        self._busy = True
        self._refresh(*self._run_action(lambda: ""), opened=True)

    def _build_layout(self) -> pn.Row:
        def row(*items: Any) -> pn.Row:
            return pn.Row(*items, margin=0)

        def heading(text: str) -> pn.pane.HTML:
            return pn.pane.HTML(f"<b>{text}</b>", margin=(10, 10, 0, 10))

        def button(text: str, action: Callable[[], str]) -> pn.widgets.Button:
            return pn.widgets.Button(
                label=text, color="primary", align="end", on_click=self._handler(action), **_HALF
            )

        selects = list(self.settings.values())
        controls = pn.Column(
            heading("1. Data"), self.path, row(button("Open", self._open)),
            *(row(*selects[i : i + 2]) for i in range(0, len(selects), 2)), self.steps,
            heading("2. Surfaces"), row(self.density, self.values),
            row(button("Find surfaces", self._find)),
            heading("3. Optimise"), row(self.minimize, self.max_iter),
            row(self.pin, button("Optimise", self._optimize)), self.progress,
            heading("4. Save"), self.target, row(button("Save", self._save), self.overwrite),
            width=350,
        )  # fmt: skip
        views = pn.Column(
            self.message,
            pn.Row(self.histogram, self.record, sizing_mode="stretch_width"),
            row(self.variable, self.surface, self.diffusivity, self.p_ref),
            self.maps,
            heading("The same in Python"), self.code, heading("What was found"), self.found,
            sizing_mode="stretch_width", max_width=1200,
        )  # fmt: skip
        return pn.Row(controls, views, sizing_mode="stretch_width")

    def _handler(self, action: Callable[[], str]) -> Callable[[object], None]:
        """Wrap ``action`` as a callback that locks the controls and runs it off the event loop.

        An error is shown as a message on the page.
        """

        def handle(_: object) -> None:
            if self._busy:  # the page itself is setting the widgets
                return
            self._busy = True
            self._lock(True)
            self.message.object = "Working…"
            self.progress.param.update(value=-1, active=True)

            async def work() -> None:
                self._refresh(
                    *await asyncio.to_thread(self._run_action, action), opened=action == self._open
                )

            pn.state.execute(work)

        return handle

    def _lock(self, locked: bool) -> None:
        for widget in self.layout.select(pn.widgets.Widget):
            widget.disabled = locked

    def _run_action(self, action: Callable[[], str]) -> tuple[str, dict[str, Any]]:
        """Run ``action`` and redraw. Returns its message or error text, and the new pictures."""
        message, pictures = "", {}
        for part in (action, lambda: pictures.update(self._pictures()) or ""):
            try:
                message = part() or message
            except Exception as error:
                message = (
                    message
                    if message.startswith("Error")
                    else f"Error: {worded(error, as_controls)}"
                )
        return message, pictures

    def _open(self) -> str:
        self.session.open([self.path.value.strip().strip("\"'")] if self.path.value.strip() else [])
        return "Opened."

    def _configure(self) -> str:
        others = {k: v for k, v in self.session.settings.items() if k not in self.settings}
        chosen = {
            key: widget.value for key, widget in self.settings.items() if widget.value != _FOUND
        }
        self.session.configure(
            others | chosen, {dim: w.value for dim, w in self._step_widgets.items()}
        )
        return ""

    def _choose_density(self) -> str:
        self.session.density = self.density.value
        return ""

    def _diagnose(self) -> str:
        self.session.diagnose({"diffusivity": self.diffusivity.value, "p_ref": self.p_ref.value})
        return ""

    def _find(self) -> str:
        self.session.find(numbers(self.values.value, "Values"))
        found: Any = self.session.initial
        counts = [
            int(found["pressure"].isel(surface=i).count()) for i in range(found.sizes["surface"])
        ]
        return (
            "Found "
            + ", ".join(
                f"{v:g} ({f'{n:,} columns' if n else 'empty'})"
                for v, n in zip(self.session.values, counts, strict=True)
            )
            + "."
        )

    def _optimize(self) -> str:
        options = {"minimize": self.minimize.value, "max_iter": self.max_iter.value}
        options["pin"] = tuple(numbers(self.pin.value, "Pin")) or None
        self.session.optimize(
            options, lambda done: self.progress.param.update(value=int(100 * done))
        )
        found: Any = self.session.optimized
        failed = found["surface"].values[~found["converged"].values]
        return (
            f"Optimised; not converged: {', '.join(map(str, failed))}."
            if failed.size
            else "Optimised; all converged."
        )

    def _save(self) -> str:
        self.session.save(self.target.value.strip(), overwrite=self.overwrite.value)
        return f"Saved {self.target.value.strip()}. Open it to come back here."

    def _selected_view(self) -> tuple[str, int]:
        session = self.session
        known = session.initial is not None and self.variable.value in self._properties()
        return self.variable.value if known else "pressure", min(
            self.surface.value or 0, len(session.values) - 1
        )

    def _properties(self) -> list[str]:
        found: Any = self.session.initial
        shape, ocean = found["pressure"].dims, Ocean(self.session.snapshot)
        dataset_variables = [
            str(n) for n, v in ocean.ds.items() if v.dims == ocean.dims and v.dtype.kind == "f"
        ]
        return list(
            dict.fromkeys(
                [
                    *(n for n, v in found.items() if v.dims == shape and n != "crossings"),
                    *dataset_variables,
                ]
            )
        )

    def _pictures(self) -> dict[str, bytes]:
        session, (variable, index) = self.session, self._selected_view()
        plot = session.snapshot.neutral.plot
        marks = (
            session.values
            if session.initial is not None and session.made_from == session.density
            else None
        )
        found = {"histogram": _png(plot.distribution, (6, 2.8), session.label(), marks)}
        surfaces = [
            s.isel(surface=index) for s in (session.initial, session.optimized) if s is not None
        ]
        if session.optimized is not None:
            found["record"] = _png(
                plot.convergence, (6, 2.8), session.optimized[["error_history", "converged"]]
            )
        if surfaces:
            found["maps"] = _png(
                plot.compare if surfaces[1:] else plot.map, (12, 4.4), *surfaces, variable
            )
        return found

    def _refresh(self, message: str, pictures: dict[str, bytes], *, opened: bool) -> None:
        """Update the widgets and pictures to match the session, and unlock the controls."""
        session = self.session
        for name in ("histogram", "record", "maps"):
            getattr(self, name).object = pictures.get(name)
        fields = [str(n) for n, v in session.data.items() if v.ndim > 1] if session.data else []
        for key, widget in self.settings.items():
            options = _CHOICES[key][1] or fields
            options = options if isinstance(options, dict) else {name: name for name in options}
            widget.param.update(
                options={_FOUND: _FOUND} | options, value=session.settings.get(key, _FOUND)
            )
        self.density.param.update(
            options=list(dict.fromkeys([*labels.NAMES, *fields, session.density])),
            value=session.density,
        )
        self.diffusivity.value, self.p_ref.value = session.diagnostics.values()
        if opened:
            self.values.value = " ".join(f"{value:g}" for value in session.values)
        try:
            self.found.object = report.table(session.configured, as_controls)
            self._show_steps()
            variable, index = self._selected_view()
            made = session.initial is not None
            self.variable.param.update(
                options=self._properties() if made else [variable], value=variable
            )
            self.surface.param.update(
                options={f"{v:g}": i for i, v in enumerate(session.values)}, value=index
            )
            self.code.object = session.code(variable, index)
        except OceanError:  # the message says why
            self.code.object = ""
        self.progress.param.update(value=100 * (session.optimized is not None), active=False)
        self.message.object = message
        self._lock(False)
        self._busy = False

    def _show_steps(self) -> None:
        self._step_widgets = {}
        for dim, names in self.session.steps.items():
            options = {f"{i}: {name}": i for i, name in enumerate(names)}
            widget = pn.widgets.Select(
                label=str(dim), options=options, value=self.session.step.get(dim, 0), **_FULL
            )
            widget.param.watch(self._handler(self._configure), "value")
            self._step_widgets[dim] = widget
        self.steps.objects = list(self._step_widgets.values())


def _png(draw: Callable[..., Any], size: tuple[float, float], *args: Any) -> bytes:
    figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(*args, figure=figure)
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
