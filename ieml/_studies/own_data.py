"""Notebook 07's file, which is the user's or a piece of the sample, and the place for its model."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ieml.datasets._sample import SAMPLE
from ieml.own_data._examples import Examples, load_examples
from ieml.own_data._predictions import inert
from ieml.own_data._readers._columns import is_label_name
from ieml.own_data._readers._open import open_table
from ieml.own_data._readers._table import FileOptions
from ieml.own_data._rows import Roles
from ieml.own_data._windows import Windowing

_ROUNDS, _FROM_SECONDS, _SECONDS = 3, 10, 1.5
_DEFAULT_FOLDER = "build/your_own_data"


def write_sample(path: Path) -> float:
    """Write the middle of the sample's first holds as a recording; return its rate in Hz."""
    sample = SAMPLE.read(SAMPLE.subjects[0])
    sample = sample.select(sample.groups <= _ROUNDS)
    first, count = (round(seconds * sample.sampling_rate) for seconds in (_FROM_SECONDS, _SECONDS))
    holds = [
        pd.DataFrame(hold[:, first : first + count].T, columns=sample.channel_names).assign(
            round=group, label=label
        )
        for hold, group, label in zip(sample.signals, sample.groups, sample.labels, strict=True)
    ]
    pd.concat(holds).to_csv(path, index=False)
    return sample.sampling_rate


def read_own_file(
    path: str | Path | None,
    label: str | int | None,
    group: str | int | None,
    sampling_rate: float | None,
    window_seconds: float,
    file_options: Mapping[str, Any],
    **lists: Any,
) -> tuple[Examples, str]:
    """Return a file's examples and the name of its data; no ``path`` reads the sample.

    ``lists`` holds the other fields of `Roles`, each one name or several.
    """
    if path is None:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "sample.csv")
            rate = write_sample(file)
            examples, _ = read_own_file(file, "label", "round", rate, window_seconds, {}, **lists)
        piece = f"{_SECONDS} s of each hold in {_ROUNDS} rounds"
        return examples, f"{SAMPLE.title}, subject {SAMPLE.subjects[0]}, {piece}"
    file, options = Path(path).expanduser(), FileOptions(**file_options)
    roles = Roles(
        _likely_label(file, options) if label is None else str(label),
        None if group is None else str(group),
        **{field: [str(name) for name in np.ravel(names)] for field, names in lists.items()},
    )
    windowing = None if sampling_rate is None else Windowing(sampling_rate, window_seconds)
    examples = load_examples(file, roles, windowing, options)
    examples.notes.insert(0, f"The label column is {roles.label!r}.")
    return examples, file.name


def _likely_label(file: Path, options: FileOptions) -> str:
    names = open_table(file, options).names
    return next((n for n in names if is_label_name(n)), names[-1])


def class_counts(examples: Examples) -> pd.DataFrame:
    """The table of classes, safe to keep as a CSV that a spreadsheet will open."""
    table = examples.class_table()
    return table.assign(**{"class": table["class"].map(inert)})


def model_folder(output_dir: str | None, source: str | Path | None) -> tuple[Path, str]:
    """The folder for the model and its header, and its name without any absolute path."""
    folder = Path(output_dir or _DEFAULT_FOLDER, "model")
    outputs = [(folder / name).resolve() for name in ("model.json", "model.h")]
    if source is not None and Path(source).expanduser().resolve() in outputs:
        raise ValueError("Saving the model would overwrite your file. Choose another output_dir.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder, "model/ beside the results" if output_dir else f"{_DEFAULT_FOLDER}/model/"
