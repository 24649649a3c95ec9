"""What one tab of the explorer holds, apart from any widget.

Each action makes new `Work`, which takes the place of the old only once its picture has been drawn.
So an action completes, or changes nothing.

`Work` is all that the user has chosen: the data, the surfaces, and the view, which is what is
looked at. It may instead show a stored result, which is one that was opened from a file. The
subject builds the pictures of some work, as steps that `Memory` runs and caches. A setting is a
keyword of ``ds.neutral.configure``. A total is an overturning or a budget.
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
# Changing one of these fields of the view replaces a stored result with a new computation.
_NEEDS_COMPUTING = {"shows", "density", "diffusivity", "p_ref"}


class Session:
    """The state of one tab.

    ``pending`` is work that waits for the answer to a ``question`` about its data. All the tabs of
    a server share the ``memory``, and the set of ``input_files`` that none of them may replace.
    ``draw`` makes the pictures of some work, or raises an error.
    """

    def __init__(self) -> None:
        """Start with nothing open."""
        self.work: Work | None = None
        self.pending: Work | None = None
        self.question: tuple[str, str] | None = None  # a setting's key, and the text to show
        self.folder = Path.cwd()  # where files are opened and saved
        self.memory = Memory()
        self.input_files: set[Path] = set()
        self.is_cancelled = False  # the page sets this to stop an opening that is running
        self.draw: Callable[[Subject], Any] = self._run

    def _run(self, subject: Subject) -> None:
        """The default ``draw``: compute all that the picture needs, but draw nothing."""
        if isinstance(subject, Computed):
            subject.require_some_surface()
        # The values are not needed here, but computing them raises any error that drawing would.
        self.memory.arguments(subject.picture())

    def follow(self, other: Session) -> None:
        """Take over the state of another session, and share its memory."""
        self.work = other.work
        self.pending = other.pending
        self.question = other.question
        self.folder = other.folder
        self.memory = other.memory
        self.input_files = other.input_files

    def subject(self, work: Work | None = None) -> Subject:
        """What builds the pictures of this work, which by default is the current work."""
        work = work or self.current
        return (StoredResult if work.stored else Computed)(work, self.memory)

    @property
    def current(self) -> Work:
        """The current work. It is an error to ask for it before any data are open."""
        if self.work is None:
            raise OceanError("Open data first, or answer the question about them.")
        return self.work

    def _attempt(self, work: Work, *, can_be_cancelled: bool = False) -> None:
        """Draw the work, and make it the current work if that succeeds.

        If it fails for want of a setting that has a control, the work is kept as ``pending``.

        ``can_be_cancelled`` is true when the work opens new data, which the user may cancel
        meanwhile.
        """
        try:
            self.draw(self.subject(work))
        except OceanError as error:
            if question := wording.question(error):
                self.pending, self.question = work, question
            raise
        if can_be_cancelled and self.is_cancelled:
            raise OceanError("The opening was cancelled.")
        # A question about other data stays open while the user goes on with the current data. Any
        # other is now answered, or is replaced by the new opening.
        waits_for_other_data = self.pending and _source(self.pending) is not _source(work)
        self.work = work
        if not waits_for_other_data or can_be_cancelled:
            self.cancel()

    def open(self, work: Work) -> None:
        """Make newly opened work the current work, and protect its files from being overwritten."""
        self.input_files |= set(work.data.paths if work.data else ())
        self._attempt(work, can_be_cancelled=True)

    def cancel(self) -> None:
        """Drop the pending work and its question."""
        self.pending = self.question = None

    def configure(self, key: str, value: Any) -> None:
        """Set, or with None unset, a keyword of ``configure``: for the pending work, if any."""
        work = self._to_compute(self.pending or self.current)
        assert work.data
        settings = {name: old for name, old in work.data.settings.items() if name != key}
        if value is not None:
            settings[key] = value
        self._attempt(replace(work, data=replace(work.data, settings=settings)))

    def select_index(self, dim: Hashable, index: int) -> None:
        """Select another time step, or another index of a dimension such as the ensemble member."""
        work = self.current
        if work.stored:
            stored = replace(work.stored, step={**work.stored.step, dim: index})
            self._attempt(replace(work, stored=stored))
        elif work.data:
            data = replace(work.data, step={**work.data.step, dim: index})
            self._attempt(replace(work, data=data))

    def set_view(self, **changes: Any) -> None:
        """Change these fields of the view."""
        work = self.current
        work = self._to_compute(work) if changes.keys() & _NEEDS_COMPUTING else work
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
        old = work.surfaces
        # The chosen surface stays chosen only if the list of surfaces is the same.
        is_same = old and old.density == view.density and old.values == tuple(values)
        view = replace(view, surface=view.surface if is_same else 0)
        if view.shows not in ("surfaces", "layers") or self.current.stored:
            view = replace(view, shows="surfaces", variable="pressure", limits=None, scale="auto")
        work = replace(work, surfaces=Surfaces(view.density, tuple(values), options), view=view)
        self._attempt(work)

    def _to_compute(self, work: Work) -> Work:
        """Return the same work without its stored result, so that it is computed from the data.

        It keeps the time step and the variable that the stored result was showing.
        """
        if work.stored is None:
            return work
        if work.data is None:
            raise OceanError(
                "That is a new computation, which needs the data. Open the stored result together "
                "with the files that it came from."
            )
        stored = StoredResult(work, self.memory)
        # The result may have only some of the data's times, so they are matched by value.
        step = {}
        for dim, index in stored.indices.items():
            data_indexes = work.data.opened.value.indexes
            if dim in data_indexes and dim in stored.ds.indexes:
                shown_value = stored.ds.indexes[dim][index]
                matches = data_indexes[dim].get_indexer([shown_value])
                if matches[0] < 0:  # pandas gives -1 for a value that is absent
                    raise OceanError(f"The data lack the stored result's value of {dim!r}.")
                step[dim] = int(matches[0])
        view = work.view
        if stored.fields and work.surfaces:
            view = replace(view, variable=stored.variable)
        return replace(work, stored=None, data=replace(work.data, step=step), view=view)


def _source(work: Work) -> object:
    """Return the opened dataset or the stored result, whose identity tells two openings apart."""
    return work.data.opened if work.data else work.stored
