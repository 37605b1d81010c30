"""The idle level of a trigger channel, which is not always 0.

The unconnected pins of a trigger port read as 1, so BioSemi's Status often rests at 65280 or 255.
"""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._notes import Notes, quote, quote_all
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import TextColumn, name_key
from ieml.own_data._texts import lies_between_the_others

_TRIGGER = re.compile(r"(status|trig(ger)?s?|sti|stim channel|markers?) ?\d*")
# The proportion of a file's samples at the idle level. In a column of another name, a long rest
# between short gestures must not pass for it.
_MIN_IDLE_IN_A_TRIGGER = 0.5
_MIN_IDLE = 0.9


def without_idle_level(
    labels: TextColumn, name: str, file_edges: NDArray, classes: Collection[str], notes: Notes
) -> TextColumn:
    """Leave out the level to which a column of event codes returns after each event.

    Each file may have its own. A level that is one of the named ``classes`` stays.
    """
    if not all(map(is_number, labels.names)):
        return labels
    min_proportion = _MIN_IDLE_IN_A_TRIGGER if _TRIGGER.fullmatch(name_key(name)) else _MIN_IDLE
    lengths = labels.stops - labels.starts
    is_idle = np.zeros(len(lengths), dtype=bool)
    for start, stop in pairwise(np.searchsorted(labels.starts, file_edges)):
        codes = labels.codes[start:stop]
        if len(codes) < 3:
            continue  # it never returns to a level
        n_samples = np.bincount(codes, lengths[start:stop])
        level = int(n_samples.argmax())
        is_usual = n_samples[level] > min_proportion * n_samples.sum()
        if is_usual and lies_between_the_others(codes, level):
            is_idle[start:stop] = (codes == level) & (labels.names[level] not in classes)

    levels = [labels.names[code] for code in np.unique(labels.codes[is_idle])]
    others = [level for level in levels if level != "0"]
    if others:
        notes.add(
            f"{quote(name)} returns to {quote_all(others)} after each event, so that is its idle "
            "level, and no event. If it is a class, name it and the others with `classes`."
        )
    return labels.select(~is_idle)
