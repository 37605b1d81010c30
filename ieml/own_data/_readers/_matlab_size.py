"""Counting the values in a MATLAB file of version 5 to 7, without loading them.

SciPy lists the shape of a plain array, but not of the arrays inside a struct. Such a file is a
sequence of elements, each with a tag that gives its type and its size, so the tags are enough.
"""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from io import BufferedReader, RawIOBase
from itertools import islice
from pathlib import Path
from typing import IO, Any

HEADER_BYTES = 128
COMPRESSED = 15  # the type in the tag of a compressed variable
_MATRIX = 14  # an array, a struct or a cell array, which consists of further elements
_BYTES_PER_VALUE = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by the type
_MIN_BYTES_COUNTED = 256  # smaller elements may be names and shapes
_MAX_ELEMENTS = 1_000_000
_BLOCK_BYTES = 1 << 20


def tag_format(header: bytes) -> struct.Struct:
    """Return the format of a tag, which is a type and a size, in the file's byte order."""
    return struct.Struct("<II" if header.endswith(b"IM") else ">II")


def count_values(path: Path, enough: int) -> int:
    """Return a lower bound on the number of values, and stop as soon as it passes ``enough``."""
    n_values = 0
    with path.open("rb") as file:
        tag = tag_format(file.read(HEADER_BYTES))
        for kind, n_bytes in islice(_elements(file, tag), _MAX_ELEMENTS):
            if kind in _BYTES_PER_VALUE and n_bytes >= _MIN_BYTES_COUNTED:
                n_values += n_bytes // _BYTES_PER_VALUE[kind]
            if n_values > enough:
                break
    return n_values


def _elements(stream: IO[bytes], tag: struct.Struct) -> Iterator[tuple[int, int]]:
    """Yield the type and the size of each element, also of those inside others."""
    while len(tag_bytes := stream.read(tag.size)) == tag.size:
        kind, n_bytes = tag.unpack(tag_bytes)
        yield kind, n_bytes
        is_small = kind >> 16 > 0  # its tag then holds its data too
        if kind == COMPRESSED and stream.seekable():
            stop = stream.tell() + n_bytes
            yield from _elements(BufferedReader(_Unpacking(stream)), tag)
            stream.seek(stop)
        elif kind != _MATRIX and not is_small:
            _skip(stream, n_bytes + -n_bytes % tag.size)  # padded to a multiple of eight


def _skip(stream: IO[bytes], n_bytes: int) -> None:
    while n_bytes > 0 and (block := stream.read(min(n_bytes, _BLOCK_BYTES))):
        n_bytes -= len(block)


class _Unpacking(RawIOBase):
    """The unpacked bytes of the zlib stream that starts at a file's current position."""

    def __init__(self, file: IO[bytes]) -> None:
        self._read_block = partial(file.read, _BLOCK_BYTES)
        self._zlib = zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._read_block()
            unpacked = self._zlib.decompress(packed, len(buffer))
            if unpacked or not packed:
                buffer[: len(unpacked)] = unpacked
                return len(unpacked)
        return 0
