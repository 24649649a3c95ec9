"""How far a job has come: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import datetime
import sys
import time
from typing import Any

from dask.callbacks import Callback

_BAR = 30  # characters
_REDRAW, _FIRST_LINE, _LONGEST_SILENCE = 0.2, 2.0, 60.0  # seconds


class Progress:
    """Call it with the share that is done of the part of the job under way."""

    def __init__(self) -> None:
        self._on_terminal, self._shown = sys.stderr.isatty(), False
        self._start = time.monotonic()
        self._next = self._start + (_REDRAW if self._on_terminal else _FIRST_LINE)
        self._part, self._inherited = (0.0, 1.0), 0.0

    def begin_part(self, first: float, last: float) -> None:
        """What follows takes the job from one share to another. Work before the first is free."""
        self._inherited = first if self._part == (0, 1) else self._inherited
        self._part = first, last

    def __call__(self, share: float) -> None:
        now, done = time.monotonic(), self._part[0] + share * (self._part[1] - self._part[0])
        if now < self._next or not self._inherited < done < 1:
            return
        spent = now - self._start
        self._show(done, f"about {_clock(spent * (1 - done) / (done - self._inherited))} left")
        self._next = now + (_REDRAW if self._on_terminal else min(spent, _LONGEST_SILENCE))

    def finish(self) -> None:
        if self._shown:
            self._show(1, "finished")
            print(end="\n" * self._on_terminal, file=sys.stderr)

    def _show(self, done: float, outlook: str) -> None:
        line = f"{int(100 * done):3}% after {_clock(time.monotonic() - self._start)}, {outlook}"
        if self._on_terminal:
            print(f"\r[{'#' * int(_BAR * done):{_BAR}}] {line:45}", end="", file=sys.stderr)
        else:
            print(line.strip(), file=sys.stderr)
        sys.stderr.flush()
        self._shown = True

    def follow_threads(self) -> Callback:
        """A context in which dask's own threads report here."""

        def finished_task(key: Any, result: Any, graph: Any, state: dict, worker: Any) -> None:
            counts = [len(state[kind]) for kind in ("finished", "ready", "waiting", "running")]
            self(counts[0] / sum(counts))

        return Callback(posttask=finished_task)

    def follow_cluster(self, future: Any) -> None:
        """Report on a future until it is done."""
        from distributed.diagnostics.progressbar import TextProgressBar

        class Bar(TextProgressBar):
            def _draw_bar(_, remaining: int, all: int, **others: Any) -> None:
                self(1 - remaining / max(all, 1))

            def _draw_stop(_, **others: Any) -> None:
                """The job may have further parts."""

        Bar([future])


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
