"""Detecting the encoding of a text file: UTF-8, UTF-16, UTF-32, Windows-1251 or Windows-1252."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ieml.own_data._notes import Notes, quote

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark is a prefix of this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK_BYTES = 1 << 20
_MAX_WORDS = 1000  # enough to judge a code page
_MAX_SEARCHED_BLOCKS = 8  # since searching a large file for words would take minutes
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]|\x00{64}")
# ASCII letters and bytes beyond ASCII, except the quotes, dashes and signs of both code pages.
_WORD = re.compile(rb"(?:[A-Za-z]|[^\x00-\x7f\x84\x85\x91-\x97\xa0\xab\xb0\xb5\xbb])+")
_CYRILLIC = "[А-яЁёІіЇїЄєҐґЎўЈјЉљЊњЋћЂђЏџ]"
_ACCENTED = "[À-ÖØ-öø-ÿŠšŽžŒœ]"


class BinaryFileError(ValueError):
    """A file is not text in any encoding."""


def stated_encoding(head: bytes, given: str | None) -> str | None:
    """Return the encoding of a byte-order mark, or else the one that the user gave, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise ValueError(f"`encoding`: {quote(given)} is not a known text encoding.") from None
    return given


def find_encoding(path: Path, given: str | None, notes: Notes) -> str:
    """Return a file's encoding. A guess between two code pages gets a note."""
    with path.open("rb") as file:
        head = file.read(4096)
    stated = stated_encoding(head, given)
    if stated:
        return stated
    # In UTF-16, every second byte of ASCII text is zero.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(head) / 8 and fewer < more / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if _CONTROL_BYTES.search(head) or even_zeros + odd_zeros > len(head) / 8:
        raise BinaryFileError(f"{path.name} is binary.")
    if _is_utf8(path):
        return "utf-8"
    return _guess_code_page(path, notes)


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            yield block + file.readline(_BLOCK_BYTES)  # so that no word is cut in two


def _is_utf8(path: Path) -> bool:
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(path: Path, notes: Notes) -> str:
    """Choose between Windows-1251 (Cyrillic) and Windows-1252 (Western European).

    Cyrillic letters fill whole words, whereas accented letters stand among ASCII ones.
    """
    differing = []  # each word as both code pages decode it
    for word in _non_ascii_words(path):
        as_cyrillic = word.decode("cp1251", "replace")
        as_western = word.decode("cp1252", "replace")
        if as_cyrillic != as_western:
            differing.append((as_cyrillic, as_western))
    if not differing:
        return "cp1252"
    plausible_words = {
        "1251": [word for word, _ in differing if _looks_cyrillic(word)],
        "1252": [word for _, word in differing if _looks_western(word)],
    }
    # Words that are plausible in neither suggest a third encoding. Single letters prove nothing.
    n_informative = sum(len(word) > 1 for word, _ in differing)
    for page, words in plausible_words.items():
        if len(words) > 0.7 * n_informative:
            notes.add(f"Read as Windows-{page}, as in {quote(words[0])}; `encoding` overrides.")
            return f"cp{page}"
    as_cyrillic, as_western = differing[0]
    raise ValueError(
        f"{path.name} is not UTF-8, and its encoding is unclear. Give `encoding='cp1251'` to read "
        f"{quote(as_cyrillic)}, `encoding='cp1252'` to read {quote(as_western)}, or the name of "
        "another encoding."
    )


def _non_ascii_words(path: Path) -> list[bytes]:
    """Collect the first words that have a byte beyond ASCII, and sort them longest first."""
    words: set[bytes] = set()
    n_searched = 0
    for block in _blocks(path):
        if block.isascii():
            continue
        if not block.decode("utf-8", "ignore").isascii():  # far quicker than the check itself
            _check_not_partly_utf8(path.name, block)
        if n_searched < _MAX_SEARCHED_BLOCKS:
            words |= {word for word in set(_WORD.findall(block)) if not word.isascii()}
            n_searched += 1
        if len(words) > _MAX_WORDS:
            break
    return sorted(words, key=lambda word: (-len(word), word))


def _check_not_partly_utf8(name: str, block: bytes) -> None:
    for word in sorted(set(re.findall(rb"[A-Za-z\x80-\xff]{4,}", block))):
        text = word.decode("utf-8", "replace")
        is_valid_utf8 = "\ufffd" not in text
        if is_valid_utf8 and not word.isascii():
            raise ValueError(
                f"{name} is partly UTF-8, as in {quote(text)}, and partly not. "
                "Save it again as UTF-8, or name its encoding with `encoding`."
            )


def _looks_cyrillic(word: str) -> bool:
    has_usual_case = word.islower() or word.isupper() or word.istitle()
    if has_usual_case and re.fullmatch(f"{_CYRILLIC}{{2,}}", word):
        return True
    return re.fullmatch(f"[A-Za-z]*{_CYRILLIC}{{3,}}[A-Za-z]*", word) is not None


def _looks_western(word: str) -> bool:
    only_letters = re.fullmatch(f"([A-Za-z]|{_ACCENTED})+", word)
    has_ascii_letter = re.search("[A-Za-z]", word)
    has_three_accents_together = re.search(f"{_ACCENTED}{{3}}", word)
    return bool(only_letters and has_ascii_letter and not has_three_accents_together)
