"""Patterns such as ``{gesture}_{rep}.csv``, which take fields from the end of a file's path.

A field takes as little text as it can, and a ``*`` as much. Where two of them touch, they part at
the edge of a word or a number. A field can ask for more, or for a fixed number of characters:

===================  ==========================================================================
``{gesture:short}``  The default, which is then never questioned (see ``_ambiguity.py``)
``{gesture:words}``  All the words up to the next number: ``hand_open`` of ``hand_open_S1_2``
``{gesture:long}``   As much as possible: ``hand_open_S1``
``{gesture:2}``      Two characters
===================  ==========================================================================
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ieml.own_data._readers._table import clean_text, name_key

FIELD = re.compile(r"\{([^{}/]+?)(?::(short|words|long|[1-9]\d?))?\}")
LETTER = r"[^\W\d_]"
WORD_OR_NUMBER = re.compile(rf"{LETTER}+|\d+")

_COUNTING_NAME = re.compile(r"r|rep(etition|eat)?|t|trial|run|take|i|n|nr|no|num(ber)?|index|idx")
_WILDCARD = re.compile(rf"{FIELD.pattern}|\*+")
_WORD_EDGE = rf"(?!(?<={LETTER}){LETTER})(?!(?<=\d)\d)"
_CAPITAL_EDGE = r"(?-i:(?<=[a-z])(?=[A-Z]))"  # as in AnnaFist
_WORDS = rf"{LETTER}(?:[^\d/]*{LETTER})?"
_ANY_THEN_WORDS = rf"[^/]+?(?:[-_. ]{LETTER}+)*"  # for a class such as grip2_open


class _Attempt(NamedTuple):
    """One way to match a pattern. They are tried from the most natural to the most lenient."""

    edge: str  # what must hold between two wildcards that touch
    touching_star_may_be_empty: bool


_ATTEMPTS = [
    _Attempt(_WORD_EDGE, False),
    _Attempt(f"(?:{_WORD_EDGE}|{_CAPITAL_EDGE})", False),
    _Attempt(_WORD_EDGE, True),
    _Attempt("", True),
]


class Pattern:
    """A user's pattern, compiled. Its `match` has one group for each field and each star."""

    def __init__(self, text: str) -> None:
        self.text = text
        normalized = text.replace("\\", "/").removeprefix("./").removeprefix("/")
        pieces = _WILDCARD.split(normalized)  # literal text, a name and a size, and so on
        self._literals: list[str] = pieces[::3]
        self.wildcards: list[str | None] = pieces[1::3]  # a field's name, or None for a star
        self._sizes: list[str | None] = pieces[2::3]
        if any("{" in literal or "}" in literal for literal in self._literals):
            raise ValueError(f"`pattern` has a stray brace: {text!r}. A field is like {{name}}.")
        self.fields = list(dict.fromkeys(name for name in self.wildcards if name is not None))

        expressions = [
            self._expression(attempt, words)
            for words in (_WORDS, _ANY_THEN_WORDS)
            for attempt in (_ATTEMPTS if words == _ANY_THEN_WORDS else _ATTEMPTS[:-1])
        ]
        if "words" not in self._sizes:
            expressions = expressions[-len(_ATTEMPTS) :]
        self._expressions = [re.compile(text, re.I) for text in dict.fromkeys(expressions)]

    def match(self, path: str) -> re.Match | None:
        """Match the end of a path."""
        for expression in self._expressions:
            match = expression.search(path)
            if match is not None:
                return match
        return None

    def group_of(self, field: str) -> int:
        """Return the number of a field's group in a match."""
        return self.wildcards.index(field) + 1

    def texts_of(self, field: str, matches: Sequence[re.Match]) -> list[str]:
        """List a field's text in each match."""
        group = self.group_of(field)
        return [clean_text(match[group]) for match in matches]

    def size_of(self, field: str) -> str | None:
        """Return what follows the colon of a field, if it has one."""
        return self._sizes[self.wildcards.index(field)]

    def touches_another(self, field: str) -> bool:
        """Check whether no fixed text parts a field from the field or star before or after it."""
        n = self.wildcards.index(field)
        touches_previous = n > 0 and not self._literals[n]
        touches_next = n + 1 < len(self.wildcards) and not self._literals[n + 1]
        return touches_previous or touches_next

    def with_size(self, field: str, size: str) -> "Pattern":
        """Return the same pattern, with a field such as ``{gesture:words}`` for ``{gesture}``."""
        return Pattern(self.text.replace(f"{{{field}}}", f"{{{field}:{size}}}", 1))

    def _expression(self, attempt: _Attempt, words: str) -> str:
        # A field that asks for much text must also get it from the stars before it.
        stars_give_way = "long" in self._sizes or ("words" in self._sizes and words == _WORDS)
        expression = "/" + re.escape(self._literals[0])
        last = len(self.wildcards) - 1
        for n, (before, after) in enumerate(pairwise(self._literals)):
            name = self.wildcards[n]
            size = self._sizes[n]
            touches_next = n < last and not after
            if name is None:
                touches = touches_next or (n > 0 and not before)
                body = "[^/]+" if touches and not attempt.touching_star_may_be_empty else "[^/]*"
                body += "?" if stars_give_way else ""
            elif self.wildcards.index(name) < n:
                body = rf"\{self.group_of(name)}"  # a repeated field repeats its text
            elif size is not None and size.isdigit():
                body = f"[^/]{{{size}}}"
            else:
                body = {"long": "[^/]+", "words": words}.get(size or "", "[^/]+?")
            is_counted = any(size and size.isdigit() for size in self._sizes[n : n + 2])
            edge = "" if is_counted else attempt.edge  # a fixed length may end inside a word
            expression += f"({body}){edge if touches_next else re.escape(after)}"
        return expression + "$"


def is_counting_name(field: str) -> bool:
    """Check whether a field is named like the number of a repetition."""
    return _COUNTING_NAME.fullmatch(name_key(field)) is not None


def cuts_a_word(match: re.Match, group: int) -> bool:
    """Check whether a group begins or ends inside a word or a number, against another wildcard."""
    others = [n for n in range(1, match.re.groups + 1) if n != group and match[n]]
    other_edges = {edge for n in others for edge in match.span(n)}
    natural_edge = re.compile(f"{_WORD_EDGE}|{_CAPITAL_EDGE}")
    touching = other_edges.intersection(match.span(group))
    return any(natural_edge.match(match.string, edge) is None for edge in touching)
