"""What it means if a subject is in both training and test.

People differ more than most classes do, so a classifier easily recognises whom an example is
from. If each subject has one class, as with a diagnosis, that alone gives the answer: a leak. If
each subject performs every gesture, it gives nothing away. That is a within-subject design, whose
scores hold for these people and say nothing about a new one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ieml.own_data._examples import Examples
from ieml.own_data._notes import Note, NoteKind, quote, quote_all, warning
from ieml.own_data._subjects import Origin

if TYPE_CHECKING:
    from ieml.own_data._splits import Fold

# The proportion of the errors of always predicting the largest class that knowing the subject
# avoids (Goodman and Kruskal's lambda). It is 0 in a balanced within-subject design.
_MIN_ERRORS_AVOIDED = 1 / 3


def check_origins(training: Examples, test: Examples, folds: list[Fold]) -> list[Note]:
    """Check a split. In cross-validation, ``training`` and ``test`` are the same examples."""
    test_origins = {origin.name: origin for origin in test.origins}
    notes = []
    for origin in training.origins:
        # Numbers of trials begin anew in a separate recording, so only subjects can be compared.
        if origin.name not in test_origins or not (origin.is_subject or test is training):
            continue
        training_table = _tabulate(training, origin)
        test_table = _tabulate(test, test_origins[origin.name])
        note = _check(origin, training_table, test_table, folds, is_separate=test is not training)
        if note is not None:
            notes.append(note)
    # One message is enough: its advice changes the split, and the new one is checked again.
    return sorted(notes, key=lambda note: not note.is_warning)[:1]


def _tabulate(examples: Examples, origin: Origin) -> pd.DataFrame:
    return pd.DataFrame({"origin": origin.texts, "label": examples.y})


def _check(
    origin: Origin,
    training: pd.DataFrame,
    test: pd.DataFrame,
    folds: list[Fold],
    is_separate: bool,
) -> Note | None:
    pairs = pd.concat([training.drop_duplicates(), test.drop_duplicates()]).drop_duplicates()
    pairs = pairs[pairs["origin"] != ""]
    n_origins = pairs["origin"].nunique()
    has_one_class_each = len(pairs) == n_origins
    origins_per_class = pairs["label"].value_counts()
    too_rare = origins_per_class.index[origins_per_class < 2].tolist()
    if n_origins < 2 or (not origin.is_subject and (too_rare or not has_one_class_each)):
        return None
    shared = pd.concat(
        _guess_from_origin(training.iloc[fold.train], test.iloc[fold.test]) for fold in folds
    )
    if shared.empty:
        return None

    names = pairs["origin"][pairs["origin"].isin(shared["origin"].unique())].unique().tolist()
    what = "subjects" if origin.is_subject else f"values of {quote(origin.name)}"
    found = (
        f"the same {what} are in training and test: {len(names):,} of {n_origins:,}, namely "
        f"{quote_all(names, 3)}."
    )
    accuracy = (shared["guess"] == shared["label"]).mean()
    chance = shared["label"].value_counts(normalize=True).max()
    is_informative = chance < 1 and accuracy - chance >= _MIN_ERRORS_AVOIDED * (1 - chance)
    if not has_one_class_each and not is_informative:
        can_split = not too_rare and not is_separate
        advice = f" To test on new subjects, give {origin.option}." if can_split else ""
        return Note(
            f"T{found[1:]} The subject says little about the class, so the scores are fair for "
            "these people, though not for someone else. But if the classes are different people "
            f"under the same numbers, the scores are too high.{advice}"
        )

    if has_one_class_each:
        reason = "Each of them has only one class"
    else:
        reason = f"The subject alone gives {accuracy:.0%} accuracy, where chance is {chance:.0%}"
    return warning(
        f"{found} {reason}, so a model can score high just by recognising "
        f"{'the person' if origin.is_subject else 'where an example is from'}, and the scores may "
        f"be far too high. {_advice(origin, too_rare, is_separate)}",
        NoteKind.LEAK_WARNING,
    )


def _guess_from_origin(training: pd.DataFrame, test: pd.DataFrame) -> pd.DataFrame:
    """Keep the test examples whose origin is trained on, and guess its most frequent class."""
    most_frequent_first = training[training["origin"] != ""].value_counts().reset_index()
    guesses = most_frequent_first.drop_duplicates("origin").set_index("origin")["label"]
    shared = test[test["origin"].isin(guesses.index)]
    return shared.assign(guess=shared["origin"].map(guesses))


def _advice(origin: Origin, too_rare: list[str], is_separate: bool) -> str:
    if is_separate:
        return (
            "Give other subjects as `test`. If these are other people under the same numbers, "
            "number them differently."
        )
    if too_rare:
        return (
            f"No split can avoid that while the classes {quote_all(too_rare, 6)} come from one "
            f"subject each. Record more subjects, and then give {origin.option}."
        )
    return f"Give {origin.option} to keep each on one side."
