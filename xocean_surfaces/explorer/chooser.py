"""Choosing one file or several.

The widgets are Bokeh's, which calls a callback with the name of the property that changed, its old
value and its new value.
"""

from __future__ import annotations

import glob
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bokeh import layouts, models

_SUFFIXES = ".nc", ".nc4", ".cdf", ".netcdf", ".zarr", ".mat", ".csv", ".tsv", ".txt", ".zip"
_MOST_ENTRIES = 2000  # in each list, so that a huge folder does not stall the page


class Chooser:
    """A list of a folder's data files. Choosing among them fills the box of ``names``.

    ``on_move`` is called with each folder that the user goes to.
    """

    def __init__(self, folder: Path, width: int, on_move: Callable[[Path], None]) -> None:
        """Make the widgets, ``width`` pixels wide, and list ``folder`` in them."""
        self._folders = models.Select(title="Folder", width=width)
        self._files = models.MultiSelect(title="Choose (Ctrl for several)", size=7, width=width)
        hint = "names, or a pattern such as *.nc"
        self._names = models.TextInput(title="Files", placeholder=hint, width=width)
        self.layout = layouts.column(self._folders, self._files, self._names)
        self.show_folder(folder)
        self._folders.on_change("value", lambda _, __, new: self.show_folder(Path(new)))
        self._folders.on_change("value", lambda _, __, new: on_move(Path(new)))
        self._files.on_change("value", self._chosen)

    def show_folder(self, folder: Path | None = None) -> None:
        """List a folder's subfolders and data files. None lists the current folder again."""
        folder = (folder or Path(self._folders.value)).resolve()
        try:
            entries = sorted(p for p in folder.iterdir() if not p.name.startswith("."))
        except OSError:
            entries = []
        files = [path for path in entries if path.suffix.lower() in _SUFFIXES]
        # A Zarr store is a folder on disk, but it is offered as a file.
        not_zarr = [path for path in entries if path.suffix.lower() != ".zarr"]
        # Unlike Path.is_dir, os.path.isdir does not raise for an entry that may not be read.
        subfolders = [path for path in not_zarr if os.path.isdir(path)]  # noqa: PTH112
        options: Any = {str(folder.parent): ".. (up)", str(folder): str(folder)}
        options |= {str(path): f"{path.name}/" for path in subfolders[:_MOST_ENTRIES]}
        self._folders.update(options=[*options.items()], value=str(folder))
        self._files.options = [(str(path), path.name) for path in files[:_MOST_ENTRIES]]

    def _chosen(self, _: str, __: Any, paths: list[str]) -> None:
        """Write the names of the selected files into the box, quoted if need be."""
        fill(self._names, shlex.join(Path(path).name for path in paths))

    @property
    def names(self) -> tuple[str, ...]:
        """The full paths or patterns of the files that the box names."""
        return names_in(Path(self._folders.value), typed(self._names))


def names_in(folder: Path, text: str) -> tuple[str, ...]:
    """Return the paths or patterns that a text names, taken relative to ``folder``.

    Names are separated by spaces. A name that has spaces in it needs no quotation marks if the file
    exists.
    """

    def path_of(name: str) -> str:
        return str(folder / Path(name).expanduser())

    def exists(name: str) -> bool:
        """Whether a file has this name, or matches it as a pattern."""
        return os.path.exists(path_of(name)) or bool(glob.glob(path_of(name)))  # noqa: PTH110, PTH207

    if not text:
        return ()
    if exists(text):
        return (path_of(text),)
    try:
        words = shlex.split(text)
    except ValueError:  # an apostrophe
        words = text.split()
    names = []
    while words:  # take the longest run of words that names a file
        longest_first = range(len(words), 1, -1)
        count = next((n for n in longest_first if exists(" ".join(words[:n]))), 1)
        names.append(path_of(" ".join(words[:count])))
        words = words[count:]
    return tuple(names)


def typed(box: models.TextInput) -> str:
    """What a box holds, even if the user has not left it yet."""
    return box.value_input.strip()


def fill(box: models.TextInput, text: str) -> None:
    """Put a text in a box, both as its confirmed value and as the typing that `typed` reads."""
    box.update(value=text, value_input=text)
