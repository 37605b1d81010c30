"""From labels, events and groups to runs: stretches of rows with one class and one group."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml.own_data._checks import similar_labels, unmarked_time
from ieml.own_data._options import Options
from ieml.own_data._readers._table import TextColumn, listing, quote, tidy
from ieml.own_data._rows import Rows, cut_at

MOST_CLASSES = 200
_MACHINE_FLOAT = re.compile(r"-?\d+[.,](\d{4,}|\d+[eE][+-]\d+)")
_NO_EVENT = re.compile(r"|0+([.,]0*)?|nan", re.I)


class Runs(NamedTuple):
    """In the order of their starts; every array has shape (n_runs,)."""

    starts: NDArray
    stops: NDArray
    codes: NDArray  # indices into the classes
    groups: NDArray | None
    classes: list[str]

    def labels(self, runs: NDArray) -> NDArray:
        """The classes of some runs."""
        return np.array(self.classes, dtype=object)[self.codes[runs]]


def find_runs(rows: Rows, options: Options, training: bool) -> Runs:
    """Find the labelled stretches. To train on, they need two classes and no empty label."""
    labels = rows.texts["label"]
    labels = _cut(labels._replace(names=_without_float_digits(labels.names)), rows.edges)
    groups, dropped = rows.texts.get("group"), [tidy(name) for name in options.drop_classes]
    if training and (unknown := [name for name in dropped if name not in labels.names]):
        raise ValueError(
            f"`drop_classes`: {quote(rows.text_names['label'])} has no class {listing(unknown)}; "
            f"it has {listing(labels.names)}."
        )
    if options.hold_labels:
        labels = _held(_events(labels, rows, zeros="" not in labels.names), rows)
        groups = groups and _held(_events(groups, rows, zeros=False), rows)
    elif options.epoch is not None:
        labels = _events(labels, rows, zeros=True)
    else:
        _check_events(labels, rows, training)
    if options.skip_damaged or not training:
        dropped.append("")
    labels = labels.only([name for name in labels.names if name not in dropped])
    if groups is not None and options.epoch is None:
        labels = _cut(labels, groups.starts)
    own = None if groups is None else _groups_of(labels, groups, rows, training)
    if options.epoch is not None:
        labels, whole = _epochs(labels, rows, options.epoch)
        own = own if own is None else own[whole]
    if training:
        _check_classes(labels, rows)
    return Runs(labels.starts, labels.stops, labels.codes, own, labels.names)


def _cut(column: TextColumn, cuts: NDArray) -> TextColumn:
    starts, stops, owner = cut_at(column.starts, column.stops, cuts)
    return column._replace(starts=starts, stops=stops, codes=column.codes[owner])


def _without_float_digits(names: list[str]) -> list[str]:
    """Restore class numbers that LabVIEW or NumPy wrote as 2,000000 or 2.000e+00."""
    if not all(_MACHINE_FLOAT.fullmatch(name) for name in names):
        return names
    values = [float(name.replace(",", ".")) for name in names]
    whole = all(value.is_integer() for value in values) and len(set(values)) == len(values)
    return [str(int(value)) for value in values] if whole else names


def _events(column: TextColumn, rows: Rows, zeros: bool) -> TextColumn:
    """The stretches that are not empty nor, in a column of markers, ``zeros``."""
    zeros = zeros and rows.label_per_row
    return column.only([n for n in column.names if n and not (zeros and _NO_EVENT.fullmatch(n))])


def _piece_of(starts: NDArray, rows: Rows) -> tuple[NDArray, NDArray]:
    after = np.searchsorted(rows.edges, starts, "right")
    return rows.edges[after - 1], rows.edges[after]


def _held(events: TextColumn, rows: Rows) -> TextColumn:
    """Let each event last until the next, or the end of its file."""
    following = np.r_[events.starts[1:], rows.edges[-1]][: len(events.starts)]
    return events._replace(stops=np.minimum(following, _piece_of(events.starts, rows)[1]))


def _epochs(
    events: TextColumn, rows: Rows, seconds: tuple[float, float]
) -> tuple[TextColumn, NDArray]:
    """The trials that lie within their file, and which events they belong to."""
    starts, stops = (events.starts + round(time * (rows.rate or 1)) for time in seconds)
    first, end = _piece_of(events.starts, rows)
    whole = (starts >= first) & (stops <= end)
    if not whole.any():
        raise ValueError(
            f"{rows.files.title} has {len(whole):,} events, and none whose `epoch` lies within its "
            "file. The start and the end are in seconds."
        )
    note = f"Cut {whole.sum():,} epochs, from {seconds[0]:g} to {seconds[1]:g} s after each event."
    if not whole.all():
        note += f" Left out those that pass an end of their file: {(~whole).sum():,}."
    rows.notes.append(note)
    trials = events._replace(starts=starts[whole], stops=stops[whole], codes=events.codes[whole])
    return trials, whole


def _check_events(labels: TextColumn, rows: Rows, training: bool) -> None:
    """Stop at labels that mark single samples, which are no examples."""
    events = _events(labels, rows, zeros=True)
    lengths = events.stops - events.starts
    if not len(lengths) or np.median(lengths) > 3 or lengths.sum() > len(rows.values) / 20:
        return
    message = (
        f"{quote(rows.text_names['label'])} holds event markers: {len(lengths):,} single samples. "
        "`epoch` cuts a trial at each, from a start to an end in seconds; `hold_labels` lets each "
        "label last until the next."
    )
    if training and (rows.rate or (rows.stated_rate or 0) >= 50):
        rate = "" if rows.rate else " Both need the `sampling_rate`."
        raise ValueError(f"{rows.files.title}: {message}{rate}")
    rows.notes.append(f"Warning: it seems that {message}")


def _groups_of(labels: TextColumn, groups: TextColumn, rows: Rows, training: bool) -> NDArray:
    """Each run's group. Rest that is numbered 0 between the repetitions joins its neighbour."""
    if not len(groups.codes):
        raise ValueError(f"The group column {quote(rows.text_names['group'])} is empty.")
    own, names = groups.at(labels.starts), _without_float_digits(groups.names)
    if training and "" in names and names.index("") in own:
        advice = "Fill it, or give `hold_labels` if it is written once."
        raise _empty_cell(groups, rows, "group", advice)
    zero = own == (names.index("0") if "0" in names else -1)
    if zero.sum() < 2 or zero.all():
        return own
    lengths = labels.stops - labels.starts
    is_rest = labels.codes == np.bincount(labels.codes[zero], lengths[zero]).argmax()
    shared = lengths[zero & is_rest].sum() / lengths[zero | is_rest].sum()
    if shared < 0.8 or np.count_nonzero(zero[1:] != zero[:-1]) < 3:
        return own
    others = np.flatnonzero(~zero)
    after = np.searchsorted(others, np.flatnonzero(zero))
    before, after = others[np.maximum(after - 1, 0)], others[np.minimum(after, len(others) - 1)]
    files = rows.file_at(labels.starts)
    own[zero] = own[np.where(files[before] == files[zero], before, after)]
    rows.notes.append(
        f"The class {quote(labels.names[labels.codes[is_rest][0]])} has "
        f"{quote(rows.text_names['group'])} 0, so each of its runs joins the neighbouring group."
    )
    return own


def _check_classes(labels: TextColumn, rows: Rows) -> None:
    classes = [labels.names[code] for code in np.unique(labels.codes)]
    if "" in classes:
        advice = (
            "Fill it, leave such rows out with `drop_classes=''`, or let each label last until "
            "the next with `hold_labels`."
        )
        raise _empty_cell(labels, rows, "label", advice)
    if not 2 <= len(classes) <= MOST_CLASSES:
        several = " If each class has its own file, give them all." if len(classes) == 1 else ""
        raise ValueError(
            f"{rows.files.title}: a label column needs 2 to {MOST_CLASSES} classes, but "
            f"{quote(rows.text_names['label'])} has {len(classes):,}: "
            f"{listing(classes, 5) or 'none is left'}.{several}"
        )
    rows.notes += similar_labels(classes)
    if rows.label_per_row:
        first = [labels.names[code] for code in labels.codes[:10_000]]
        rows.notes += unmarked_time(first, (labels.stops - labels.starts)[:10_000])
    if overlaps := int((labels.starts[1:] < np.maximum.accumulate(labels.stops)[:-1]).sum()):
        rows.notes.append(f"Warning: {overlaps:,} trials start before an earlier one ends.")


def _empty_cell(column: TextColumn, rows: Rows, role: str, advice: str) -> ValueError:
    code = column.names.index("")
    file = rows.files.names[rows.file_at(column.starts[column.codes == code][:1])[0]]
    return ValueError(
        f"{file}, row {column.first_rows[code]}, column {quote(rows.text_names[role])}: "
        f"the {role} is empty. {advice}"
    )
