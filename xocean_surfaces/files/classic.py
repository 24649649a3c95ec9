"""The length that a netCDF-3 file should have. The library reads one that is cut short as zeros.

A "record" is one step of the unlimited dimension. The file holds the header, then the variables of
fixed size, and then the records, each with its part of every variable that has that dimension.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import BinaryIO

_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)  # of each type, by its number in the format


def missing_bytes(path: Path) -> int:
    """The number of bytes that a truncated netCDF-3 file lacks; 0 for any other format."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic[:3] != b"CDF":
            return 0
        expected_length = _Header(file, version=magic[3]).length()
        return max(expected_length - path.stat().st_size, 0)


class _Header:
    """Reads the header, as the NetCDF Classic Format Specification lays it out."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        """Take a file that has been read up to the end of its four-byte signature.

        ``version`` is 1 for the classic format, 2 for 64-bit offsets, and 5 for 64-bit counts too.
        """
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def _number(self, size: int | None = None) -> int:
        """Read the next integer, of ``size`` bytes; by default, of the size that counts have."""
        return int.from_bytes(self._file.read(size or self._count_bytes), "big", signed=True)

    def _skip(self, size: int) -> None:
        """Skip ``size`` bytes, and the padding up to a multiple of four."""
        self._file.seek(size + -size % 4, 1)

    def _entries(self) -> range:
        """Start a list of dimensions, attributes or variables: skip its tag, and read its count."""
        self._number(4)
        return range(self._number())

    def _skip_attributes(self) -> None:
        """Skip a list of attributes. Each has a name, a type, a count and that many values."""
        for _ in self._entries():
            self._skip(self._number())
            size = _BYTES[self._number(4)]
            self._skip(size * self._number())

    def length(self) -> int:
        """The length in bytes that the header implies: the end of the last variable's data."""
        record_count = self._number()
        dim_sizes = []
        for _ in self._entries():
            self._skip(self._number())  # the name
            dim_sizes.append(self._number())
        self._skip_attributes()
        ends = [0]
        record_variables = []
        for _ in self._entries():
            self._skip(self._number())  # the name
            ndim = self._number()
            shape = [dim_sizes[self._number()] for _ in range(ndim)]
            self._skip_attributes()
            size = _BYTES[self._number(4)] * math.prod(n or 1 for n in shape)
            self._number()  # the size as the header states it
            start = self._number(self._offset_bytes)
            if 0 in shape:  # the unlimited dimension is stored with size 0
                record_variables.append((start, size))
            else:
                ends.append(start + size)
        # Each variable's part of a record is padded to four bytes, unless it is the only one.
        is_padded = len(record_variables) > 1
        record_size = sum(size + (-size % 4 if is_padded else 0) for _, size in record_variables)
        if record_count > 0:
            last_record = (record_count - 1) * record_size
            ends += [start + last_record + size for start, size in record_variables]
        return max(ends)
