"""The commands that work on a user's files: fit, compare, predict, score, adapt and export."""

import argparse
import json
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from sklearn.base import BaseEstimator

import ieml
from ieml._files import replacing
from ieml._protocols import Classifier
from ieml.cli._output import csv_parts, log, print_in_utf8, with_flags
from ieml.cli._parser import MODELS
from ieml.cli._streaming import predict_stream
from ieml.deploy._adapt_evidence import in_electrodes
from ieml.own_data import _predictions
from ieml.own_data._comparison import compare_with_baselines
from ieml.own_data._event_files import bids_events_file
from ieml.own_data._examples import Examples
from ieml.own_data._models import fit_model, make_model
from ieml.own_data._notes import Note, Notes
from ieml.own_data._options import Options
from ieml.own_data._paths import find_files
from ieml.own_data._preprocessing import check_model_options
from ieml.own_data._read import MAX_EXAMPLES, load_examples
from ieml.own_data._readers._formats import check_file
from ieml.own_data._readers._table import MAX_BYTES, check_size
from ieml.own_data._splits import split_examples

_FILE_ONLY_OPTIONS = (
    *("out", "pattern", "group", "channels", "events", "onset_unit", "classes"),
    *("epoch", "hold_labels", "trim_seconds"),
)
_MIN_ROTATION_TO_MENTION = 0.375  # in electrodes; correcting a smaller one gains little accuracy


def fit(arguments: argparse.Namespace) -> None:
    """Train a model and save it."""
    _check_output(arguments.out, *_inputs(arguments), pattern=arguments.pattern)
    (estimator,) = _make_models(arguments, [arguments.model]).values()
    examples = _read_examples(arguments)
    log(f"Training {arguments.model} IEML...")
    model = fit_model(examples, estimator, tell=log)
    ieml.save_model(model, arguments.out)
    print(examples.class_table().to_string(index=False, formatters={"class": repr}))
    print(f"Model: {arguments.out}")


def compare(arguments: argparse.Namespace) -> None:
    """Compare IEML with MLP, SVM and LDA, and write a report."""
    from ieml.own_data._report import write_report  # the other commands need no plots

    first_path = arguments.data[0]
    out = arguments.out or Path(f"{first_path.stem or first_path.resolve().stem}_report.html")
    test_paths = [*(arguments.test or ()), *(arguments.test_events or ())]
    _check_output(out, *_inputs(arguments), *test_paths, pattern=arguments.pattern)
    kinds = arguments.model or ["projected"]
    models = _make_models(arguments, MODELS if "all" in kinds else kinds)
    examples = _read_examples(arguments, max(MAX_EXAMPLES, 2 * arguments.max_rows))

    split_notes = Notes()
    folds = split_examples(
        examples,
        arguments.folds,
        test=arguments.test,
        test_events=arguments.test_events,
        max_rows=arguments.max_rows,
        tell=split_notes.append,
    )
    print(*_notes_with_flags(split_notes), sep="\n", flush=True)
    log("Training and tuning every method on every fold...")
    comparison = compare_with_baselines(folds, models, arguments.seed, arguments.jobs)

    print(f"\n{comparison.summary().to_string(index=False)}\n", flush=True)
    # After cross-validation the recalls go to standard error: scripts parse standard output.
    recalls = comparison.recalls().to_string(index=False)
    print(recalls, end="\n\n", file=sys.stdout if arguments.test else sys.stderr)
    print(textwrap.fill(f"Data: {examples.name}. {comparison.caption}", 100), end="\n\n")
    print(textwrap.fill(comparison.conclusion(), 100))
    examples = replace(examples, notes=_notes_with_flags(examples.notes))
    write_report(out, examples, _notes_with_flags(split_notes), comparison, arguments.seed)
    print(f"Report: {out}")


def _notes_with_flags(notes: Iterable[Note]) -> list[Note]:
    return [Note(with_flags(note), note.kind) for note in notes]


def predict(arguments: argparse.Namespace) -> None:
    """Classify files or standard input."""
    is_stream = Path("-") in arguments.data
    # One --label column is used for scoring. Several, or any in a stream, are only left out.
    labels = arguments.label
    is_one_column = len(labels) == 1 and "," not in labels[0] and "*" not in labels[0]
    if is_one_column and not is_stream:
        arguments.label = labels[0]
    else:
        arguments.label = None
        arguments.ignore = [*arguments.ignore, *labels]
    if is_stream:
        _predict_standard_input(arguments)
    else:
        _predict_files(arguments)


def _predict_files(arguments: argparse.Namespace) -> None:
    if arguments.out is not None:
        _check_output(
            arguments.out, arguments.model, *_inputs(arguments), pattern=arguments.pattern
        )
    model = _read_model(arguments.model)
    predictions = _predictions.predict(model, arguments.data, _options(arguments), arguments.vote)
    log(*predictions.notes)
    parts = csv_parts(predictions.table, arguments.spreadsheet)
    if arguments.out is None:
        print_in_utf8()
        sys.stdout.writelines(parts)
    else:
        with replacing(arguments.out) as scratch, scratch.open("w", encoding="utf-8") as file:
            file.writelines(parts)
        print(f"Predictions: {arguments.out}")
    sys.stdout.flush()
    log(*predictions.summary)
    if predictions.scores:
        log(*_score_lines(predictions.scores))


def _predict_standard_input(arguments: argparse.Namespace) -> None:
    if len(arguments.data) > 1:
        raise ValueError("Give either - for standard input, or files.")
    for name in _FILE_ONLY_OPTIONS:
        if getattr(arguments, name):
            raise ValueError(f"`{name}` is for files, and not for standard input.")
    model = _read_model(arguments.model)
    options = _options(arguments)
    check_model_options(model, options)
    predict_stream(model, options, arguments.vote, arguments.spreadsheet)


def score(arguments: argparse.Namespace) -> None:
    """Print how well a model does on labelled files."""
    model = _read_model(arguments.model)
    options = _options(arguments)
    predictions = _predictions.predict(model, arguments.data, options, labelled_only=True)
    log(*predictions.notes, *predictions.summary)
    if arguments.json:
        print(json.dumps(predictions.scores, indent=2))
    else:
        print(*_score_lines(predictions.scores), sep="\n")


def _score_lines(scores: dict[str, Any]) -> list[str]:
    """Format the scores as an aligned list."""
    proportions = {
        "Accuracy": scores["accuracy"],
        "Balanced accuracy": scores["balanced_accuracy"],
        "Proportion of the largest class": scores["largest_class_share"],
        "Accepted": scores["accepted"],
    }
    for name, recall in scores["recall"].items():
        proportions[f"Recall of {name!r}"] = recall
    width = max(map(len, proportions))
    lines = [f"{title:<{width}}  {value:.3f}" for title, value in proportions.items()]
    return [*lines, f"{'Labelled examples':<{width}}  {scores['examples']:,}"]


def adapt(arguments: argparse.Namespace) -> None:
    """Recalibrate a model after an electrode shift."""
    _check_output(arguments.out, arguments.model, *_inputs(arguments), pattern=arguments.pattern)
    model = _read_model(arguments.model)
    options = _options(arguments)
    notes = Notes()
    windows, labels = _predictions.windows_to_adapt(model, arguments.data, options, notes)
    log(*notes)
    adapted = ieml.adapt(model, windows, labels, ring=arguments.ring)
    ieml.save_model(adapted, arguments.out)
    print(adapted.adaptation_)
    print(f"Model: {arguments.out}", flush=True)

    missed_rotation = 0.0 if arguments.ring else _rotation_on_a_ring(model, windows, labels)
    if abs(missed_rotation) >= _MIN_ROTATION_TO_MENTION:
        advice = (
            f"A rotation of the armband by {in_electrodes(missed_rotation)} would explain this "
            "recording better, but no rotation was corrected. If the channels lie around a ring, "
            f"in order, adapt {arguments.model} again with --ring."
        )
        print(advice, file=sys.stderr)
    elif not adapted.adaptation_.adapted:
        log("The model is unchanged. To adapt it, record every gesture for a second or two.")


def _rotation_on_a_ring(model: Classifier, windows: NDArray, labels: NDArray | None) -> float:
    """Return the rotation that --ring would correct, in electrodes; 0 if it would correct none."""
    try:
        return ieml.adapt(model, windows, labels, ring=True).adaptation_.turn
    except ValueError:  # too few channels for a ring, or features that differ between channels
        return 0.0


def export(arguments: argparse.Namespace) -> None:
    """Write a model as a C header."""
    from ieml.deploy._c_usage import export_with_usage  # the other commands need no templates

    _check_output(arguments.out, arguments.model)
    model = _read_model(arguments.model)
    usage = export_with_usage(model, arguments.out, arguments.name, arguments.vote)
    print(usage)
    print(f"Header: {arguments.out}")


def _options(arguments: argparse.Namespace) -> Options:
    """Collect the flags that describe the files. Each is stored under its name in `Options`."""
    names = {field.name for field in fields(Options)} & set(vars(arguments))
    return Options(**{name: getattr(arguments, name) for name in names})


def _read_examples(arguments: argparse.Namespace, max_examples: int = MAX_EXAMPLES) -> Examples:
    """Read the labelled files, and print the notes on how they were read."""
    examples = load_examples(arguments.data, _options(arguments), max_examples)
    if examples.front is None and arguments.window_seconds is not None:
        raise ValueError("--window is for a raw recording; give its --rate too.")
    log(*examples.notes)
    return examples


def _make_models(arguments: argparse.Namespace, kinds: Sequence[str]) -> dict[str, BaseEstimator]:
    """Make the unfitted models, under titles such as "Projected IEML"."""
    settings = {"acceptance": arguments.acceptance, "n_directions": arguments.n_directions}
    if "projected" not in kinds and any(settings.values()):
        raise ValueError("--acceptance and --directions are for --model projected.")
    return {
        f"{kind.capitalize()} IEML": make_model(kind, arguments.seed, **settings) for kind in kinds
    }


def _read_model(path: Path) -> Classifier:
    check_file(path)
    check_size(path.name, path.stat().st_size, MAX_BYTES, "bytes")
    return ieml.load_model(path)


def _inputs(arguments: argparse.Namespace) -> list[Path]:
    """List the data and their events files, which no output may overwrite."""
    found = filter(None, map(bids_events_file, arguments.data))
    return [*arguments.data, *(arguments.events or ()), *found]


def _check_output(path: Path, *inputs: Path, pattern: str | None = None) -> None:
    """Before any slow work, check that the output can be written and is not one of the inputs."""
    if path.exists():
        sources = list(inputs)
        folders = [source for source in inputs if source.resolve() in path.resolve().parents]
        if folders:
            sources += find_files(folders, pattern, label=None, notes=Notes()).paths
        for source in sources:
            if source.exists() and path.samefile(source):
                raise ValueError(
                    f"Writing {path} would overwrite the input {source}. Change --out."
                )
        if not path.is_file():
            what = "folder" if path.is_dir() else "device"
            raise OSError(f"Cannot write {path}: it is a {what}.")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"Cannot write {path}: its folder is read-only.")
