"""Words that are usual in the names of classes.

They only break ties: which part of a name is offered as the label, and whether a pattern that fits
in two ways gives a warning or an error. No class is ever merged silently because of them.
"""

import re
from collections.abc import Iterable

from ieml.own_data._patterns import LETTER

_WORD = re.compile(rf"{LETTER}+")
_CLASS_WORD = re.compile(
    r"rest|relax|neutral|idle|fist|open|close|flex|exten|pinch|grip|grasp|point|spread|pronat"
    r"|supinat|wave|hand|wrist|finger|thumb|index|foot|feet|left|right|rock|paper|scissors|walk"
    r"|stand|patient|control|healthy|(up|down|in|out)$"
)


def proportion_like_classes(texts: Iterable[str]) -> float:
    """Return the proportion of the distinct texts that hold such a word, or begin one with it."""
    distinct = set(texts)
    n_usual = sum(any(map(_CLASS_WORD.match, _WORD.findall(text.lower()))) for text in distinct)
    return n_usual / len(distinct)
