"""Remedies in the words of the command line.

A remedy is the part of an error that says what to do: merge two files, arrange samples as casts, or
configure some settings. A setting whose value is ``...`` is for the user to fill in.
"""

from __future__ import annotations

import shlex

from ..errors import Arrange, Merge, Remedy


def as_flags(remedy: Remedy) -> str:
    """A remedy in the words of the command line."""
    if isinstance(remedy, Merge):
        return "list both files"
    if isinstance(remedy, Arrange):
        return "--by NAME"
    return " ".join(
        f"--{key.replace('_', '-')} {'NAME' if value is ... else shlex.quote(str(value))}"
        for key, value in remedy.settings.items()
    )
