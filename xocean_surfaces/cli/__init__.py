"""The command line: ``xocean-surfaces``, or ``python -m xocean_surfaces``."""

from __future__ import annotations

import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import OceanError, OceanWarning, printable
from .arguments import PROGRAM, as_flags, parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else list(argv)
    args = parser().parse_args(argv)
    args.command = shlex.join([PROGRAM, *argv])
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", OceanWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            args.run(args)
    except KeyboardInterrupt:
        _say("stopped", "no output was left half written.")
        return 130
    except Exception as error:
        if os.environ.get("XOCEAN_SURFACES_DEBUG"):
            raise
        sys.unraisablehook = lambda _: None  # a file that failed fails again as it is dropped
        if isinstance(error, OceanError | ImportError | OSError):
            _say("error", error)
        else:
            _say("error", f"{error!r}. Set XOCEAN_SURFACES_DEBUG=1 to see where it arose.")
        return 1
    return 0


def _say(kind: str, message: Any) -> None:
    print(f"{PROGRAM}: {kind}: {printable(as_flags(str(message)))}", file=sys.stderr)
