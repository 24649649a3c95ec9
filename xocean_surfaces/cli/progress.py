"""How far a job has come: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
from typing import Any

from tqdm import tqdm
from tqdm.dask import TqdmCallback

_LINE, _BAR = (
    "{percentage:3.0f}% after {elapsed}",
    "{l_bar}{bar}| {n_fmt}/{total_fmt} after {elapsed}",
)
_ESTIMATE = ", about {remaining} left"
_LEAST_SECONDS, _LEAST_SHARE = 20, 0.05


class _Meter(tqdm):
    """It says what is left only once the slow start of a job no longer sets the pace."""

    def __init__(self, **options: Any) -> None:
        self._is_bar = sys.stderr.isatty()
        bar = {"ncols": 80, "nrows": 24}  # some terminals give their size as zero
        style = bar if self._is_bar else {"delay": 2, "mininterval": 30}
        super().__init__(smoothing=0, **style, **options)

    @property
    def format_dict(self) -> dict[str, Any]:
        state = super().format_dict
        done, to_do = (state[key] - state["initial"] for key in ("n", "total"))
        is_settled = state["elapsed"] >= _LEAST_SECONDS and _LEAST_SHARE * to_do <= done < to_do
        words = (_BAR if self._is_bar else _LINE) + _ESTIMATE * is_settled
        return state | {"bar_format": words if self._is_bar else words + "\n"}


def of_steps(done: int, total: int) -> tqdm:
    return _Meter(initial=done, total=total)


def of_tasks(*, shown: bool) -> TqdmCallback:
    """A context in which dask's own threads report their tasks."""
    return TqdmCallback(tqdm_class=_Meter, disable=not shown)
