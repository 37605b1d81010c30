"""What to do when a pattern can split a file's name in more than one way.

``{gesture}_{rep}.csv`` fits ``hand_open_1.csv`` with the gesture ``hand`` or ``hand_open``. The
shorter one would merge two classes. Yet in ``fist_anna_1.csv`` the shorter one is right. So the
names are looked at together, and the outcome is one of four:

- one interpretation is clearly meant, and a note says which;
- the short one is likely, since the further words look like subjects, and a warning shows both;
- neither is clearly meant, and an error shows both;
- only numbers follow the class, as in ``fist_2_1.csv``, and the short one stays, with a note.

A label that touches another field is a whole word, unless it is a code, as in ``Lanna``, ``Ranna``.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ieml.own_data._class_words import proportion_like_classes
from ieml.own_data._notes import Notes, quote, quote_all
from ieml.own_data._patterns import LETTER, WORD_OR_NUMBER, Pattern, cuts_a_word, is_counting_name

_NUMBER = re.compile(rf"{LETTER}*\d+")  # as in 3 or R3


class Interpretation(NamedTuple):
    """One way to split the names of all files."""

    pattern: Pattern
    matches: list[re.Match]
    labels: list[str]

    @classmethod
    def of(cls, pattern: Pattern, label: str, paths: Sequence[str]) -> "Interpretation":
        """Apply a pattern to paths that fit it."""
        matches = [match for match in map(pattern.match, paths) if match is not None]
        return cls(pattern, matches, pattern.texts_of(label, matches))

    @property
    def classes(self) -> list[str]:
        """The distinct labels, in the order of the files."""
        return list(dict.fromkeys(self.labels))


def interpret(
    pattern: Pattern, label: str, paths: Sequence[str], known_classes: Sequence[str], notes: Notes
) -> Interpretation:
    """Decide how much of each path the field ``label`` takes. All the paths fit the pattern."""
    short = Interpretation.of(pattern, label, paths)
    if pattern.size_of(label) is not None:
        return short
    long = Interpretation.of(pattern.with_size(label, "long"), label, paths)
    letter = _single_character(short, label, paths)
    if long.labels == short.labels and letter is None:
        return short
    words = Interpretation.of(pattern.with_size(label, "words"), label, paths)

    # A model settles the matter, even for a single file.
    for candidate in (long, words, short, letter):
        if candidate is not None and set(candidate.labels) <= set(known_classes):
            return candidate

    whole = long if letter is not None and letter.labels == short.labels else short
    if letter is not None and _divides(whole, letter):
        if _is_a_code(label, letter, whole):
            notes.warn(f"{_show_both(label, letter, whole)} Until then, the first is used.")
            return letter
        if whole is short and len(short.classes) == len(paths):  # as with Panna, Pbob and Ccarl
            notes.warn(f"{_show_both(label, letter, short)} Until then, the second is used.")
            return short

    group = pattern.group_of(label)
    if any(cuts_a_word(match, group) for match in short.matches) and _divides(long, short):
        if not all(text.isdigit() for text in long.labels):
            raise ValueError(_show_both(label, short, long))
        notes.warn(f"{_show_both(label, short, long)} Until then, the first is used.")
        return short
    if words.labels != short.labels:
        return _choose_for_words(label, short, words, notes)
    if _divides(long, short):
        if _classes_differ_in_length(short, long):
            raise ValueError(_show_both(label, short, long))
        notes.add(_show_choice(label, short, long, long.pattern))
    return short


def _single_character(
    short: Interpretation, label: str, paths: Sequence[str]
) -> Interpretation | None:
    """Give the label a single character, if it touches another field or a star."""
    if not short.pattern.touches_another(label):
        return None
    letter = Interpretation.of(short.pattern.with_size(label, "1"), label, paths)
    return letter if len(letter.labels) == len(paths) else None


def _is_a_code(label: str, letter: Interpretation, whole: Interpretation) -> bool:
    """Check that the characters are cut from words whose rests occur with several of them."""
    group = letter.pattern.group_of(label)
    words = {_word_around(match, group) for match in letter.matches}
    rests = Counter(before + after for before, _, after in words)
    # The digits of a number belong together, unless that gives each file a class of its own.
    is_cut_plausible = all(map(str.isalpha, rests)) or len(whole.classes) == len(whole.labels)
    return "" not in rests and is_cut_plausible and _mostly_recur(rests)


def _word_around(match: re.Match, group: int) -> tuple[str, str, str]:
    """Split the word or number in which a single character lies, before and after it."""
    start, end = match.span(group)
    for word in WORD_OR_NUMBER.finditer(match.string, match.start()):
        if word.start() <= start < word.end():
            return match.string[word.start() : start], match[group], match.string[end : word.end()]
    return "", match[group], ""


def _mostly_recur(counts: Counter[str]) -> bool:
    return sum(count > 1 for count in counts.values()) > len(counts) / 2


def _choose_for_words(
    label: str, short: Interpretation, words: Interpretation, notes: Notes
) -> Interpretation:
    """Decide whether the further words in the names belong to the classes."""
    pairs = set(zip(short.labels, words.labels, strict=True))
    further = Counter(longer.replace(shorter, "", 1) for shorter, longer in pairs)
    if len(further) == 1 and len(short.classes) > 1:
        return short  # the same word in every name, as in fist_trial_1 and rest_trial_1

    numbered = _fields_left_with_a_number(label, short, words)
    is_counted = any(map(is_counting_name, numbered))
    message = _show_both(label, short, words)
    # Words that occur with several classes may be a second factor, such as the subject or the arm.
    is_second_factor = "" not in further and _mostly_recur(further)
    # With fist_1 and fist_again_1, the further word may as well be a remark.
    may_be_remark = _divides_into_itself(pairs)
    are_like_classes = proportion_like_classes(further) > 0
    divides = _divides(words, short)

    if are_like_classes:
        is_short_likely = is_second_factor and not is_counted
    elif is_counted:
        is_aside = is_second_factor or may_be_remark
        is_short_likely = is_aside and proportion_like_classes(short.classes) > 0
    else:
        is_short_likely = divides and ("" not in further or may_be_remark)
    is_elsewhere = any(shorter not in longer for shorter, longer in pairs)
    if is_short_likely or is_elsewhere:
        notes.warn(f"{message} Until then, the first is used.")
        return short

    is_clear = (is_counted and are_like_classes) or (bool(numbered) and "" in further)
    if is_clear and not is_second_factor and not may_be_remark:
        notes.add(_show_choice(label, words, short, short.pattern.with_size(label, "short")))
        return words
    if divides:
        raise ValueError(message)
    notes.add(_show_choice(label, short, words, words.pattern))
    return short


def _divides(longer: Interpretation, shorter: Interpretation) -> bool:
    """Check whether some class of ``shorter`` is several classes of ``longer``."""
    return len(set(zip(shorter.labels, longer.labels, strict=True))) > len(shorter.classes)


def _divides_into_itself(pairs: set[tuple[str, str]]) -> bool:
    """Check for a class that has further words in some names and none in others."""
    unchanged = {shorter for shorter, longer in pairs if shorter == longer}
    return any(shorter in unchanged for shorter, longer in pairs if shorter != longer)


def _classes_differ_in_length(short: Interpretation, long: Interpretation) -> bool:
    """Check for names such as grip_1_1, grip_2_1 and rest_1, where only some classes go on."""
    lengths: dict[str, set[int]] = defaultdict(set)
    for shorter, longer in zip(short.labels, long.labels, strict=True):
        n_further = len(WORD_OR_NUMBER.findall(longer)) - len(WORD_OR_NUMBER.findall(shorter))
        lengths[shorter].add(n_further)
    is_even_within_classes = all(len(found) == 1 for found in lengths.values())
    return is_even_within_classes and len(set.union(*lengths.values())) > 1


def _fields_left_with_a_number(
    label: str, short: Interpretation, words: Interpretation
) -> list[str]:
    """List the fields that give up text to the label, provided that each is then just a number."""
    fields = []
    for group, name in enumerate(short.pattern.wildcards, start=1):
        texts = [match[group] for match in words.matches]
        if name == label or texts == [match[group] for match in short.matches]:
            continue
        if name is None or not all(_NUMBER.fullmatch(text.strip("-_. ")) for text in texts):
            return []
        fields.append(name)
    return fields


def _first_difference(one: Interpretation, other: Interpretation) -> tuple[int, str]:
    """Find the first file that two interpretations label differently, and its name."""
    n = next(n for n, text in enumerate(one.labels) if text != other.labels[n])
    return n, one.matches[n][0].removeprefix("/")


def _show_choice(label: str, used: Interpretation, other: Interpretation, pattern: Pattern) -> str:
    """Say which interpretation is used, and that ``pattern`` asks for the other."""
    n, name = _first_difference(used, other)
    return (
        f"In {quote(name)}, {{{label}}} is taken to be {quote(used.labels[n])}, so the classes "
        f"are {quote_all(used.classes, 6)}. If it is {quote(other.labels[n])}, give "
        f"`pattern='{pattern.text}'`."
    )


def _show_both(label: str, short: Interpretation, longer: Interpretation) -> str:
    """Describe both interpretations, each with the pattern that asks for it."""
    differing, name = _first_difference(short, longer)
    ways = [
        f"with `pattern='{way.pattern.with_size(label, 'short').text}'` its label is "
        f"{quote(way.labels[differing])}, and the classes are {quote_all(way.classes, 6)}"
        for way in (short, longer)
    ]
    return (
        f"{quote(name)} fits `pattern` in two ways. First, {ways[0]}. Second, {ways[1]}. Give "
        "one of these two patterns."
    )
