"""The paper's workflow: feature tables as CSV, a model as JSON, and a test in another process."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml._files import write_text
from ieml._studies.pulse import feature_table, paper_network
from ieml.datasets._recordings import Recordings
from ieml.deploy.model_file._document import load_model
from ieml.evaluation._baselines import TunedClassifier

_DEPLOY = "from ieml._studies.pulse_workflow import _deploy; _deploy()"


@contextmanager
def workflow_folder(output_dir: str | None) -> Iterator[Path]:
    """A folder among the results, or a temporary one if none are kept."""
    if output_dir is None:
        with tempfile.TemporaryDirectory() as name:
            yield Path(name)
    else:
        folder = Path(output_dir, "workflow")
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


def write_tables(trials: Recordings, folder: Path) -> None:
    """Write train.csv and test.csv: a header, and last the class's number in sorted order."""
    table = feature_table(trials)
    table["class"] = np.unique(trials.labels, return_inverse=True)[1]
    for name, rows in (("train", ~trials.held_out), ("test", trials.held_out)):
        write_text(folder / f"{name}.csv", table[rows].to_csv(index=False, lineterminator="\n"))


def read_table(file: Path) -> tuple[pd.DataFrame, NDArray]:
    """The features and classes of such a table, to the last bit."""
    table = pd.read_csv(file, dtype=object)  # pandas' own parser may lose the last digit
    return table.iloc[:, :-1].astype(float), table.iloc[:, -1].to_numpy(dtype=int)


def train_from_table(
    file: Path, groups: NDArray, hidden_sizes: Sequence[int], seed: int
) -> TunedClassifier:
    """Search and train on a table, whose rows belong to ``groups``."""
    return paper_network(hidden_sizes, seed).fit(*read_table(file), groups)


def classify_in_new_process(model_file: Path, table_file: Path) -> NDArray:
    """Have a fresh interpreter load a model and classify a table."""
    command = [sys.executable, "-c", _DEPLOY, str(model_file), str(table_file)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"The new process could not classify {table_file}:\n{done.stderr}")
    return np.array(json.loads(done.stdout))


def _deploy() -> None:
    model_file, table_file = map(Path, sys.argv[1:])
    print(json.dumps(load_model(model_file).predict(read_table(table_file)[0]).tolist()))
