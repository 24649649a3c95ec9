"""How far a job has come: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
from typing import Any

from tqdm import tqdm
from tqdm.dask import TqdmCallback

_LINE = "{percentage:3.0f}% after {elapsed}"
_BAR = "{l_bar}{bar}| {n_fmt}/{total_fmt} after {elapsed}"
_ESTIMATE = ", about {remaining} left"
# The time and the fraction of the job after which the time left is estimated.
_LEAST_SECONDS = 20
_LEAST_SHARE = 0.05


class _Meter(tqdm):
    """A progress meter that estimates the time left only once a job is past its slow start."""

    def __init__(self, **options: Any) -> None:
        """Choose a bar for a terminal, or a line every 30 s for a log. ``options`` are tqdm's."""
        self._is_bar = sys.stderr.isatty()
        bar = {"ncols": 80, "nrows": 24}  # some terminals give their size as zero
        style = bar if self._is_bar else {"delay": 2, "mininterval": 30}
        # Without smoothing, the estimate uses the mean rate since the start.
        super().__init__(smoothing=0, **style, **options)

    @property
    def format_dict(self) -> dict[str, Any]:
        """The state that tqdm displays, with a format that has the time left once that is known."""
        state = super().format_dict
        done = state["n"] - state["initial"]
        to_do = state["total"] - state["initial"]
        is_settled = state["elapsed"] >= _LEAST_SECONDS and _LEAST_SHARE * to_do <= done < to_do
        template = _BAR if self._is_bar else _LINE
        if is_settled:
            template += _ESTIMATE
        return state | {"bar_format": template if self._is_bar else template + "\n"}


def of_steps(done: int, total: int) -> tqdm:
    """A meter of ``total`` time steps, of which ``done`` were finished by an earlier run."""
    return _Meter(initial=done, total=total)


def of_tasks(*, shown: bool) -> TqdmCallback:
    """A context in which dask's own threads report their tasks."""
    return TqdmCallback(tqdm_class=_Meter, disable=not shown)
