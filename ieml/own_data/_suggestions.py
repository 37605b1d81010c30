"""Suggesting a pattern for the names in a folder.

Each name is cut into words, numbers and separators. What all names have in common stays as it
is, and each part that varies becomes a field. Neighbouring words stay together, so that
``hand_open`` is one class. The suggestion is then tried on the names, and shown with its classes.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ieml.own_data._ambiguity import Interpretation, interpret
from ieml.own_data._class_words import proportion_like_classes
from ieml.own_data._notes import Notes, quote, quote_all
from ieml.own_data._patterns import FIELD, LETTER, Pattern
from ieml.own_data._readers._table import clean_text, name_key
from ieml.own_data._subjects import is_subject_prefix

_TOKEN = re.compile(rf"{LETTER}+|\d+|[\W_]+")
_WORD = re.compile(rf"{LETTER}+")
# All numbers; or only those that stand alone, which leaves out that of a class such as grip2.
_NUMBERS = (re.compile(r"(\d+)"), re.compile(r"(?<![^\W_])(\d+)"))
_LAST_NUMBER = re.compile(r"[-_. (]*\d+\)?$")
_SEPARATORS = "-_. "
_UNSAFE = re.compile(r"[{}*'`\\]")  # in a pattern, or in the quotes around it
_CLASS_PREFIX = re.compile(r"c|g|m|classe?|gesture|label|mov(e|ement)?|motion|task|grasp|grip")
_REPETITION_PREFIX = re.compile(r"r|rep(etition)?|t|trial|run")
_MIN_FAMILY_PROPORTION = 0.8  # of names with one structure, for the others to be set aside


class _Part(NamedTuple):
    """A place in the names, and its text in each of them."""

    texts: list[str]
    size: str = ""  # such as ":words"

    @property
    def varies(self) -> bool:
        return len(set(self.texts)) > 1

    @property
    def is_number(self) -> bool:
        return all(text.isdigit() for text in self.texts)


def suggest_pattern(names: Sequence[str], suffix: str, label: str) -> str:
    """Write advice for files with these relative paths, which all end in ``suffix``."""
    labels_inside = f"If the labels are inside the files, give `pattern='*{suffix}'`."
    if label in ("annotations", "first", "last") or label.isdigit():
        return labels_inside

    stems = _main_family([name.removesuffix(suffix) for name in names])
    parts = _separate_factors(_align_paths(stems))
    field = label if FIELD.fullmatch(f"{{{label}}}") and not _UNSAFE.search(label) else "label"
    label_place = _choose_label(parts, field)
    pattern = Pattern(_write_pattern(parts, label_place, field) + suffix)
    if label_place is not None:
        paths = [f"/{stem}{suffix}" for stem in stems]
        pattern = _make_certain(pattern, field, paths, parts[label_place].texts)

    matches = [match for name in names if (match := pattern.match(f"/{name}"))]
    if not matches or not pattern.fields:
        return labels_inside
    contents = "; ".join(
        _describe_field(pattern, name, matches, limit=12 if name == field else 3)
        for name in pattern.fields
    )
    fit = ""
    if len(matches) < len(names):
        fit = f" It fits {len(matches):,} of {len(names):,} files."
    return (
        f"For names such as {quote(stems[0] + suffix)}, give `pattern='{pattern.text}'`. Each "
        f"field becomes a column for `label` and `group`: {contents}.{fit} {labels_inside}"
    )


def _describe_field(pattern: Pattern, name: str, matches: list[re.Match], limit: int) -> str:
    texts = list(dict.fromkeys(pattern.texts_of(name, matches)))
    return f"{{{name}}} is {quote_all(texts, limit)}"


def _main_family(stems: list[str]) -> list[str]:
    """Set aside the few names, such as that of a file of notes, that are built differently."""
    depth = Counter(stem.count("/") for stem in stems).most_common(1)[0][0]
    stems = [stem for stem in stems if stem.count("/") == depth]
    n_numbers = [len(re.findall(r"\d+", stem)) for stem in stems]
    usual, count = Counter(n_numbers).most_common(1)[0]
    family = [stem for stem, n in zip(stems, n_numbers, strict=True) if n == usual]
    others = [stem for stem, n in zip(stems, n_numbers, strict=True) if n != usual]
    if count < _MIN_FAMILY_PROPORTION * len(stems) or len(others) > max(2, len(stems) / 100):
        return stems
    # A name that has only the family's words, such as fist beside fist_2, is one of them.
    words = {word for stem in family for word in _WORD.findall(stem)}
    return family + [stem for stem in others if words.issuperset(_WORD.findall(stem))]


def _align_paths(stems: list[str]) -> list[_Part]:
    parts = []
    for level in zip(*(stem.split("/") for stem in stems), strict=True):
        parts += [*_align(level), _Part(["/"] * len(stems))]
    return parts[:-1]


def _align(names: Sequence[str]) -> list[_Part]:
    """Divide the names at their numbers, or else take matching tokens off both of their ends."""
    if not any(names):
        return []
    if all(name.isdigit() for name in names):
        return [_Part(list(names))]
    columns = _divide_at_numbers(names)
    if columns:
        return [part for column in columns for part in _align(column)]

    tokens = [_TOKEN.findall(name) for name in names]
    head: list[_Part] = []
    tail: list[_Part] = []
    while (end := _end_to_take(tokens, head, tail)) is not None:
        part = _Part([name.pop(end) for name in tokens])
        (head if end == 0 else tail).append(part)
    tail.reverse()
    middles = ["".join(name) for name in tokens]
    if not any(middles):
        return head + tail

    # Where only the later recordings are numbered, as in fist and fist_2, the number is no class.
    unnumbered = [_LAST_NUMBER.sub("", middle) for middle in middles]
    shortened = {text for text, middle in zip(unnumbered, middles, strict=True) if text != middle}
    is_numbered_later = any(part.is_number and part.varies for part in tail)
    if shortened.intersection(middles) and not is_numbered_later:
        return [*head, _Part(unnumbered, ":words"), _Part(["*"] * len(names)), *tail]
    return [*head, _Part(middles), *tail]


def _divide_at_numbers(names: Sequence[str]) -> list[tuple[str, ...]]:
    """Divide names such as anna_1_fist into three columns, if every name has as many numbers."""
    for numbers in _NUMBERS:
        pieces = [numbers.split(name) for name in names]
        if len({len(found) for found in pieces}) == 1 and len(pieces[0]) > 1:
            columns = list(zip(*pieces, strict=True))
            if all(all(column) or not any(column) for column in columns):
                return columns
    return []


def _end_to_take(names: list[list[str]], head: list[_Part], tail: list[_Part]) -> int | None:
    """Choose an end at which the names match. Words come last, since they may be in the class."""
    # The ends take turns, so that task-rest_run and task-rest_deep_run keep rest in the middle.
    preferred = (-1, 0) if len(tail) < max(len(head), 1) else (0, -1)
    ends = [end for end in preferred if _can_take(names, end)]
    return min(ends, key=lambda end: names[0][end].isalpha(), default=None)


def _can_take(names: list[list[str]], end: int) -> bool:
    """Check that all names have a number, or all the same token, at one end."""
    if not all(names):
        return False
    tokens = {tokens[end] for tokens in names}
    if len(tokens) > 1 and not all(token.isdigit() for token in tokens):
        return False
    if proportion_like_classes(tokens) > 0:  # the hand of hand_open and hand_close
        return False
    is_last = [len(tokens) == 1 for tokens in names]
    return all(is_last) or not any(is_last)  # in arm and arm_up, arm belongs to the class


def _separate_factors(parts: list[_Part]) -> list[_Part]:
    """Divide words such as anna_fist into two parts, if each subject occurs with each class."""
    return [piece for part in parts for piece in _factors(part)]


def _factors(part: _Part) -> list[_Part]:
    if part.size or not part.varies or part.is_number:
        return [part]
    for separator in _SEPARATORS:
        for split in (str.partition, str.rpartition):
            divided = [split(text, separator) for text in part.texts]
            first, between, second = (_Part(list(texts)) for texts in zip(*divided, strict=True))
            n_combinations = len(set(first.texts)) * len(set(second.texts))
            is_crossed = first.varies and second.varies and len(set(divided)) == n_combinations
            # In hand_open and wrist_open, or if no word is known, both may belong to the class.
            is_one_a_class = (proportion_like_classes(first.texts) > 0) != (
                proportion_like_classes(second.texts) > 0
            )
            if all(between.texts) and is_crossed and is_one_a_class:
                return [first, between, second]
    return [part]


def _prefix(parts: list[_Part], place: int) -> str:
    """Return the fixed word just before a part, as the S of S3 or the sub of sub-03."""
    for part in reversed(parts[max(place - 2, 0) : place]):
        text = part.texts[0]
        if part.varies or text == "/":
            break
        if _WORD.fullmatch(text):
            return text.lower()
    return ""


def _choose_label(parts: list[_Part], label: str) -> int | None:
    """Find the part that is most likely the label."""
    varying = [place for place, part in enumerate(parts) if part.varies]
    worded = [place for place in varying if _WORD.search("".join(parts[place].texts))]
    worded = [place for place in worded if not is_subject_prefix(_prefix(parts, place))] or worded
    named = [place for place in varying if _prefix(parts, place) == name_key(label)]
    if named:
        return named[0]
    if worded:
        # Of equals, the last: subjects and days are usually the outer folders.
        best = max(reversed(worded), key=lambda place: proportion_like_classes(parts[place].texts))
        if proportion_like_classes(parts[best].texts) > 0:
            return best
    for place in varying:
        if _CLASS_PREFIX.fullmatch(_prefix(parts, place)):
            return place
    if worded:
        return worded[-1]
    return varying[0] if len(varying) == 1 else None


def _write_pattern(parts: list[_Part], label_place: int | None, label: str) -> str:
    used = {label}
    n_unnamed = 0
    pattern = ""
    for place, part in enumerate(parts):
        if not part.varies:
            pattern += _UNSAFE.sub("*", part.texts[0])
            continue
        prefix = _prefix(parts, place)
        if place == label_place:
            name = label
        elif is_subject_prefix(prefix) and "subject" not in used:
            name = "subject"
        elif _REPETITION_PREFIX.fullmatch(prefix) and "rep" not in used:
            name = "rep"
        else:
            n_unnamed += 1
            name = f"field{n_unnamed}"
        used.add(name)
        pattern += f"{{{name}{part.size}}}"
    return pattern


def _make_certain(pattern: Pattern, label: str, paths: list[str], wanted: list[str]) -> Pattern:
    """Give the label's field a size, if the plain pattern would not take the ``wanted`` labels."""
    wanted = list(map(clean_text, wanted))
    notes = Notes()
    try:
        if interpret(pattern, label, paths, (), notes).labels == wanted and not notes:
            return pattern
    except ValueError:  # it is ambiguous
        pass
    for size in ("words", "short", "long"):
        candidate = pattern.with_size(label, size)
        if Interpretation.of(candidate, label, paths).labels == wanted:
            return candidate
    # A field before the label has several words too, so it must take its share first.
    for field in pattern.fields[: pattern.fields.index(label)]:
        for size in ("words", "long"):
            candidate = pattern.with_size(field, size).with_size(label, "short")
            if Interpretation.of(candidate, label, paths).labels == wanted:
                return candidate
    return pattern
