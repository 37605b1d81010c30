"""Labels such as ? and NaN, which programs write where a row has no label."""

import re
from collections.abc import Sequence

import numpy as np

from ieml.own_data._notes import Notes, quote
from ieml.own_data._options import Options
from ieml.own_data._readers._numbers import is_number
from ieml.own_data._readers._table import TextColumn

# As Weka, NumPy, MATLAB, BIDS, pandas, Excel and MySQL write a missing value.
_MISSING = re.compile(r"\?|-?nan|n/a|<na>|<missing>|<undefined>|#n/a|#[\w/]+[!?]|\\N", re.I)
# These may also be the name of a class, as "None" is for "no gesture". The case matters.
_MAYBE_MISSING = re.compile(r"NA|None|null|NULL|[-–—.]")


def without_missing(labels: TextColumn, options: Options, notes: Notes) -> TextColumn:
    """Leave out the runs whose label marks a missing value, and count their rows in a note.

    A label that `classes` or `drop_classes` names is left to that option.
    """
    named = {*options.classes, *options.drop_classes}
    missing = [name for name in missing_names(labels.names) if name not in named]
    lengths = labels.stops - labels.starts
    for name in missing:
        n_rows = lengths[labels.codes == labels.names.index(name)].sum()
        notes.add(
            f"Took the label {quote(name)} as missing, in {n_rows:,} rows. If it is a class, name "
            "it and the others with `classes`."
        )
    if not options.classes:
        for name in filter(_MAYBE_MISSING.fullmatch, labels.names):
            if name not in missing and name not in named:
                notes.add(
                    f"The label {quote(name)} counts as a class. If it marks rows without a "
                    f"label, leave them out with `drop_classes={quote(name)}`."
                )
    return _without_names(labels, missing) if missing else labels


def missing_names(names: Sequence[str]) -> list[str]:
    """List the names that mark a missing label. Among class numbers, a doubtful one does too."""
    certain = [name for name in names if _MISSING.fullmatch(name)]
    doubtful = [name for name in names if _MAYBE_MISSING.fullmatch(name)]
    marks = {"", *certain, *doubtful}
    others = [name for name in names if name not in marks]
    if len(others) > 1 and all(map(is_number, others)):
        return certain + doubtful
    return certain


def _without_names(labels: TextColumn, unwanted: Sequence[str]) -> TextColumn:
    """Remove some names and their runs, and renumber the other names."""
    is_kept = ~np.isin(np.array(labels.names, dtype=object), unwanted)
    new_codes = np.cumsum(is_kept) - 1
    old_codes = np.flatnonzero(is_kept)
    kept = labels.select(is_kept[labels.codes])
    return kept._replace(
        codes=new_codes[kept.codes],
        names=[labels.names[code] for code in old_codes],
        first_rows=[labels.first_rows[code] for code in old_codes],
    )
