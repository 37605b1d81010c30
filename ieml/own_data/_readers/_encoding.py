"""Finding the encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ieml.own_data._readers._table import quote

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]|\x00{64}")
# Bytes beyond ASCII, less the quotes, dashes and signs that both code pages share.
_WORD = re.compile(rb"(?:[A-Za-z]|[^\x00-\x7f\x84\x85\x91-\x97\xa0\xab\xb0\xb5\xbb])+")
_CYRILLIC, _ACCENTED = "[А-яЁёІіЇїЄєҐґЎўЈјЉљЊњЋћЂђЏџ]", "[À-ÖØ-öø-ÿŠšŽžŒœ]"


def stated_encoding(head: bytes, given: str | None) -> str | None:
    """The encoding that some first bytes mark, or else the one that the user gave."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    try:
        "a".encode("utf-8" if given is None else given)
    except (LookupError, UnicodeError):
        raise ValueError(f"`encoding`: {quote(str(given))} is no known encoding of text.") from None
    return given


def find_encoding(path: Path, given: str | None) -> tuple[str, list[str]]:
    """Return the encoding, and a note if the file does not mark it and it is not UTF-8."""
    with path.open("rb") as file:
        head = file.read(4096)
    if encoding := stated_encoding(head, given):
        return encoding, []
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be", []
    if _CONTROL.search(head) or even + odd > len(head) / 8:
        raise ValueError(
            f"{path.name} is binary, and none of the formats read here: "
            "text, xlsx, mat, npy, npz, EDF, BDF, WAV, FIF, GDF and BrainVision."
        )
    return ("utf-8", []) if _is_utf8(path) else _code_page(path)


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        for block in iter(partial(file.read, _BLOCK), b""):
            yield block + file.readline(_BLOCK)  # so that no word is cut in two


def _is_utf8(path: Path) -> bool:
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _code_page(path: Path) -> tuple[str, list[str]]:
    """Tell Windows-1251 from -1252: Cyrillic fills whole words, while accents stand among ASCII."""
    words: set[bytes] = set()
    for block in _blocks(path):
        if not block.isascii():
            _refuse_mixture(path.name, block)
            words |= {word for word in set(_WORD.findall(block)) if not word.isascii()}
        if len(words) > 1000:
            break
    by_length = sorted(words, key=lambda word: (-len(word), word))
    readings = ((w.decode("cp1251", "replace"), w.decode("cp1252", "replace")) for w in by_length)
    differing = [(east, west) for east, west in readings if east != west]
    if not differing:
        return "cp1252", []
    cyrillic = [east for east, _ in differing if _looks_cyrillic(east)]
    western = [west for _, west in differing if _looks_western(west)]
    # Words that are neither point to a third encoding; a lone letter says nothing.
    telling = sum(len(east) > 1 for east, _ in differing)
    for page, words_read in (("1251", cyrillic), ("1252", western)):
        if len(words_read) > 0.7 * telling:
            example = quote(words_read[0])
            return f"cp{page}", [f"Read as Windows-{page}, as in {example}; `encoding` overrides."]
    east, west = map(quote, differing[0])
    raise ValueError(
        f"{path.name} is not UTF-8, and its encoding is unclear. Give `encoding='cp1251'` to read "
        f"{east}, `encoding='cp1252'` to read {west}, or the name of another encoding."
    )


def _refuse_mixture(name: str, block: bytes) -> None:
    for word in sorted(set(re.findall(rb"[A-Za-z\x80-\xff]{4,}", block))):
        if not word.isascii() and "\ufffd" not in (text := word.decode("utf-8", "replace")):
            raise ValueError(
                f"{name} is partly UTF-8, as in {quote(text)}, and partly not. "
                "Save it again as UTF-8, or name its encoding with `encoding`."
            )


def _looks_cyrillic(word: str) -> bool:
    plain_case = word.islower() or word.isupper() or word.istitle()
    pure = re.fullmatch(f"{_CYRILLIC}{{2,}}", word)
    mixed = re.fullmatch(f"[A-Za-z]*{_CYRILLIC}{{3,}}[A-Za-z]*", word)
    return bool((pure and plain_case) or mixed)


def _looks_western(word: str) -> bool:
    letters = re.fullmatch(f"([A-Za-z]|{_ACCENTED})+", word) and re.search("[A-Za-z]", word)
    return bool(letters) and not re.search(f"{_ACCENTED}{{3}}", word)
