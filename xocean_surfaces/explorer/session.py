"""What one tab of the explorer holds, apart from any widget.

Each action makes new `Work`, which takes the place of the old only once its picture has been drawn.
So an action completes, or changes nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import OceanError
from . import wording
from .computed import Computed
from .steps import Memory
from .stored import StoredResult
from .work import TOTALS, Surfaces, Work

Subject = Computed | StoredResult
# Changing one of these asks for other numbers, and not for another look at the same.
_NEW_NUMBERS = {"shows", "density", "diffusivity", "p_ref"}


class Session:
    """``pending`` is work that waits for the answer to a ``question`` about its data.

    All the tabs of a server share the ``memory``, and the set of ``input_files`` that none of them
    may replace. ``draw`` makes the pictures of some work, or raises an error.
    """

    def __init__(self) -> None:
        self.work: Work | None = None
        self.pending: Work | None = None
        self.question: tuple[str, str] | None = None
        self.folder = Path.cwd()  # where files are opened and saved
        self.memory = Memory()
        self.input_files: set[Path] = set()
        self.is_cancelled = False
        self.draw: Callable[[Subject], Any] = self._run

    def _run(self, subject: Subject) -> None:
        if isinstance(subject, Computed):
            subject.require_some_surface()
        self.memory.arguments(subject.picture())

    def follow(self, other: Session) -> None:
        """Go on from where another session is."""
        self.work = other.work
        self.pending = other.pending
        self.question = other.question
        self.folder = other.folder
        self.memory = other.memory
        self.input_files = other.input_files

    def subject(self, work: Work | None = None) -> Subject:
        work = work or self.current
        return (StoredResult if work.stored else Computed)(work, self.memory)

    @property
    def current(self) -> Work:
        if self.work is None:
            raise OceanError("Open data first, or answer the question about them.")
        return self.work

    def _attempt(self, work: Work, *, can_be_cancelled: bool = False) -> None:
        try:
            self.draw(self.subject(work))
        except OceanError as error:
            if question := wording.question(error):
                self.pending, self.question = work, question
            raise
        if can_be_cancelled and self.is_cancelled:
            raise OceanError("The opening was cancelled.")
        waits_for_other_data = self.pending and _source(self.pending) is not _source(work)
        self.work = work
        if not waits_for_other_data or can_be_cancelled:
            self.cancel()

    def open(self, work: Work) -> None:
        self.input_files |= set(work.data.paths if work.data else ())
        self._attempt(work, can_be_cancelled=True)

    def cancel(self) -> None:
        self.pending = self.question = None

    def configure(self, key: str, value: Any) -> None:
        """Set, or with None unset, a keyword of ``configure``: for the pending work, if any."""
        work = self._to_compute(self.pending or self.current)
        assert work.data
        settings = {name: old for name, old in work.data.settings.items() if name != key}
        settings |= {} if value is None else {key: value}
        self._attempt(replace(work, data=replace(work.data, settings=settings)))

    def take_step(self, dim: Hashable, index: int) -> None:
        work = self.current
        if work.stored:
            self._attempt(
                replace(work, stored=replace(work.stored, step={**work.stored.step, dim: index}))
            )
        elif work.data:
            self._attempt(
                replace(work, data=replace(work.data, step={**work.data.step, dim: index}))
            )

    def look(self, **changes: Any) -> None:
        work = self.current
        work = self._to_compute(work) if changes.keys() & _NEW_NUMBERS else work
        work = replace(work, view=replace(work.view, **changes))
        try:
            self._attempt(work)
        except OceanError:
            if work.view.shows in TOTALS and not work.stored:  # its controls may hold the remedy
                self.work = work
            raise

    def find(self, values: Sequence[float], options: Mapping[str, Any] | None = None) -> None:
        """The surfaces of these values of the view's density, optimised if there are options."""
        if not values:
            raise OceanError("Type one value or more in “Values”, such as 36.5 36.9.")
        work = self._to_compute(self.current)
        view = work.view
        is_same = work.surfaces and (work.surfaces.density, work.surfaces.values) == (
            view.density,
            (*values,),
        )
        view = replace(view, surface=view.surface if is_same else 0)
        if view.shows not in ("surfaces", "layers") or self.current.stored:
            view = replace(view, shows="surfaces", variable="pressure", limits=None, scale="auto")
        work = replace(work, surfaces=Surfaces(view.density, tuple(values), options), view=view)
        self._attempt(work)

    def _to_compute(self, work: Work) -> Work:
        """The same work without its stored result, at the same time step."""
        if work.stored is None:
            return work
        if work.data is None:
            raise OceanError(
                "That is a new computation, which needs the data. Open the stored result together "
                "with the files that it came from."
            )
        stored = StoredResult(work, self.memory)
        step = {}
        for dim, index in stored.indices.items():
            if dim in work.data.opened.value.indexes and dim in stored.ds.indexes:
                matches = work.data.opened.value.indexes[dim].get_indexer(
                    [stored.ds.indexes[dim][index]]
                )
                step[dim] = max(int(matches[0]), 0)
        view = (
            replace(work.view, variable=stored.variable)
            if stored.fields and work.surfaces
            else work.view
        )
        return replace(work, stored=None, data=replace(work.data, step=step), view=view)


def _source(work: Work) -> object:
    return work.data.opened if work.data else work.stored
