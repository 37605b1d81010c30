"""Counting a large text file's rows from its bytes, a hundred times faster than reading them."""

import codecs
from functools import partial
from pathlib import Path

import numpy as np

_BLOCK_BYTES = 1 << 18  # small enough for the processor's cache
_STARTS_COMMENT = np.isin(np.arange(256), list(b"#%/@"))


def count_rows(path: Path, encoding: str, min_length: int, header: str, enough: int) -> int:
    """Count the rows of data, and stop soon after ``enough``.

    Comments do not count. Nor do lines shorter than ``min_length``, or lines that have the length
    and the first letter of the ``header``, which joined files repeat.
    """
    header = header.rstrip("\n")
    n_rows = 0
    with path.open("rb") as file:
        character = _character_type(encoding, file.read(4))
        file.seek(0)
        line_end = None
        unfinished = np.zeros(0, character)
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            new = np.frombuffer(block, character, len(block) // character.itemsize)
            text = np.concatenate([unfinished, new])
            if line_end is None and (text == ord("\n")).any():
                line_end = ord("\n")
            ends = np.flatnonzero(text == (line_end or ord("\r")))
            starts = np.append(0, ends + 1)
            unfinished = text[starts[-1] :][:_BLOCK_BYTES]
            lengths = ends - starts[:-1]
            firsts = text.take(starts[:-1])
            is_row = (lengths >= min_length) & ~_STARTS_COMMENT.take(firsts, mode="clip")
            if header[:1].isascii() and header[:1].isalpha():
                extra = lengths - len(header)  # a carriage return may add one
                is_row &= (firsts != ord(header[0])) | (extra < 0) | (extra > 1)
            n_rows += int(np.count_nonzero(is_row))
            if n_rows > enough:
                break
    return n_rows


def _character_type(encoding: str, head: bytes) -> np.dtype:
    """Find the type of one code unit: a byte, except in UTF-16 and UTF-32."""
    name = codecs.lookup(encoding).name
    size = {"utf-16": 2, "utf-32": 4}.get(name[:6], 1)
    is_big_endian = name.endswith("be") or head.startswith(
        (codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
    )
    return np.dtype(f"{'>' if is_big_endian else '<'}u{size}")
