"""The length that a netCDF-3 file should have. The library reads one that is cut short as zeros."""

from __future__ import annotations

import math
from pathlib import Path
from typing import BinaryIO

_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)  # of each type, by its number in the format


def missing_bytes(path: Path) -> int:
    """How much a file that netCDF can open lacks; 0 if it is in any other format."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic[:3] != b"CDF":
            return 0
        return max(_Header(file, magic[3]).length() - path.stat().st_size, 0)


class _Header:
    """Reads the header, as the NetCDF Classic Format Specification lays it out."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file, self._count_bytes, self._offset_bytes = (
            file,
            8 if version == 5 else 4,
            4 if version == 1 else 8,
        )

    def _number(self, size: int | None = None) -> int:
        return int.from_bytes(self._file.read(size or self._count_bytes), "big", signed=True)

    def _skip(self, size: int) -> None:
        self._file.seek(size + -size % 4, 1)

    def _entries(self) -> range:
        self._number(4)
        return range(self._number())

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip(self._number())
            size = _BYTES[self._number(4)]
            self._skip(size * self._number())

    def length(self) -> int:
        records, lengths = self._number(), []
        for _ in self._entries():
            self._skip(self._number())
            lengths.append(self._number())
        self._skip_attributes()
        fixed, growing = [0], []
        for _ in self._entries():
            self._skip(self._number())
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _BYTES[self._number(4)] * math.prod(n or 1 for n in shape)
            self._number()
            start = self._number(self._offset_bytes)
            if 0 in shape:
                growing.append((start, size))
            else:
                fixed.append(start + size)
        step = sum(size + (-size % 4 if len(growing) > 1 else 0) for _, size in growing)
        return max(
            fixed + [start + size + (records - 1) * step for start, size in growing if records > 0]
        )
