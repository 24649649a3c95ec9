"""The command line: ``xocean-surfaces``, or ``python -m xocean_surfaces``."""

from __future__ import annotations

import contextlib
import io
import multiprocessing
import os
import re
import shlex
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import files
from ..errors import OceanError, OceanWarning, printable, worded
from .arguments import PROGRAM, parser
from .running import AlreadyDone
from .wording import as_flags

_PATH_OPTIONS = "files", "output", "surface", "base", "snapshots", "atlas", "scheduler"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in ``argv``, or else the process's own, and return the exit status.

    Errors and this package's warnings are printed without tracebacks. Other warnings are hidden.
    """
    argv = sys.argv[1:] if argv is None else list(argv)
    for stream in (sys.stdout, sys.stderr):  # a terminal may not have every character of a file
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = parser().parse_args(argv)
    args.command = _without_folders(argv, args)
    try:
        with _stoppable(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", OceanWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args.run(args)
    except AlreadyDone as done:
        print(printable(str(done)))
    except Exception as error:
        if os.environ.get("XOCEAN_SURFACES_DEBUG"):
            raise
        # A file whose write failed raises again when it is garbage-collected.
        sys.unraisablehook = lambda _: None
        if isinstance(error, OceanError | ImportError | OSError):
            _say("error", error)
        else:
            _say("error", f"{error!r}. Set XOCEAN_SURFACES_DEBUG=1 to see where it arose.")
        return 1
    return 0


def _without_folders(argv: Sequence[str], args: Namespace) -> str:
    """The command as an output's history records it, with only the name of each file."""
    paths: set[Path] = set()
    for option in _PATH_OPTIONS:
        value = getattr(args, option, None) or []
        paths.update(map(Path, value if isinstance(value, list) else [value]))

    def shown(word: str) -> str:
        # Split off a leading "--option=" or "-o", if there is one, from the rest of the word.
        flag, path = re.fullmatch(r"(--[\w-]+=|-o|)(.*)", word, re.DOTALL).groups()  # type: ignore[union-attr]
        return flag + Path(path).name if path and Path(path) in paths else word

    return shlex.join([PROGRAM, *map(shown, argv)])


@contextlib.contextmanager
def _stoppable() -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM with `_stop`. Only the main thread may set signal handlers."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
    previous_handlers = {number: signal.signal(number, _stop) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _stop(number: int, _: Any) -> None:
    """Exit at once. An exception raised while xarray holds its lock could hang the process."""
    try:
        for worker in multiprocessing.active_children():
            worker.kill()
        _say("stopped", "no output was left half written.")
        sys.stderr.flush()
        files.abandon_drafts()
    finally:
        os._exit(128 + number)  # the shell's convention for a process that a signal ended


def _say(kind: str, message: object) -> None:
    """Print a message to stderr, with any remedy in it worded as command-line flags."""
    print(f"{PROGRAM}: {kind}: {printable(worded(message, as_flags))}", file=sys.stderr)
