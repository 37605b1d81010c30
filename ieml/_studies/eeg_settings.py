"""The settings of the EEG study, all of which follow from the data set unless overridden."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.classifiers._base import check_count, check_option
from ieml.datasets._eeg import eeg_source
from ieml.datasets._eegmmidb import EEGMMIDB
from ieml.datasets._epochs import UNCHECKED
from ieml.datasets._shin import SHIN
from ieml.datasets._simulated_eeg import SIMULATED_EEG
from ieml.signals._erd import Interval, check_interval

CLASSIFIERS = ("logistic", "linear_svm")
_MOST_CONTAMINATION = 60


@dataclass(frozen=True)
class Settings:
    """``channels`` of None are the reader's eight; ``contamination_step`` is in percent."""

    dataset: str
    subjects: tuple[str, ...]
    folder: str | None = None
    channels: tuple[str, ...] | None = None
    reference: Interval = (-2.0, 0.0)
    task: Interval = (0.5, 3.5)
    classifier: str = "logistic"
    n_trees: int = 100
    contamination_step: int = 4
    inner_folds: int = 5
    random_draws: int = 200
    simulated_subjects: int = 20
    seed: int = 0

    @property
    def contaminations(self) -> NDArray:
        return np.arange(0, _MOST_CONTAMINATION + 1, self.contamination_step) / 100

    @property
    def window(self) -> Interval:
        """Both windows, with margins in which the filters settle."""
        edges = (*self.reference, *self.task)
        return min(edges) - 1.0, max(edges) + 0.5

    def title(self, subject: str | None = None) -> str:
        """Name the data of all subjects, or of one."""
        title = eeg_source(self.dataset).title
        if self.dataset != SHIN.name:
            title += f" (stand-in for {SHIN.title})"
        if self.folder is not None:
            title += f" (own files, {UNCHECKED})"
        if subject is None and len(self.subjects) > 1:
            return f"{title}, {len(self.subjects)} subjects"
        return f"{title}, subject {subject or self.subjects[0]}"

    def simulated(self) -> "Settings":
        """The same methods, on the simulator's subjects, channels and windows."""
        own = _PRESETS[SIMULATED_EEG.name]
        return replace(
            self,
            **{name: getattr(own, name) for name in _OF_THE_DATA},
            subjects=SIMULATED_EEG.subjects[: self.simulated_subjects],
        )

    def table(self, channels: tuple[str, ...]) -> pd.DataFrame:
        """What a reader needs to know of these settings."""
        values = {
            "subjects": ", ".join(self.subjects),
            "channels": ", ".join(channels),
            "reference window": "{:g} to {:g} s".format(*self.reference),
            "task window": "{:g} to {:g} s".format(*self.task),
            "classifier": self.classifier,
            "trees in a forest": self.n_trees,
            "contaminations": f"0 to {self.contaminations[-1]:.0%} by {self.contamination_step}",
            "folds of the nested choice": self.inner_folds,
            "draws of the random control": self.random_draws,
        }
        return pd.DataFrame({"setting": list(values), "value": list(map(str, values.values()))})


_OF_THE_DATA = ("dataset", "folder", "channels", "reference", "task")
_PRESETS = {
    # Small enough to run in seconds.
    SIMULATED_EEG.name: Settings(
        SIMULATED_EEG.name,
        ("1", "2"),
        n_trees=15,
        contamination_step=30,
        inner_folds=2,
        random_draws=10,
        simulated_subjects=2,
    ),
    EEGMMIDB.name: Settings(EEGMMIDB.name, tuple(map(str, [*range(1, 9), *range(55, 64)]))),
    # The paper leaves three subjects out. The reference ends where the arrow appears.
    SHIN.name: Settings(
        SHIN.name,
        tuple(subject for subject in SHIN.subjects if subject not in ("5", "22", "23")),
        reference=(-5.0, -2.0),
        task=(0.0, 10.0),
    ),
}


def eeg_settings(dataset: str, **overrides: Any) -> Settings:
    """A data set's own settings, changed by every override that is not None."""
    source = eeg_source(dataset)
    chosen = replace(_PRESETS[dataset], **{k: v for k, v in overrides.items() if v is not None})
    check_option("classifier", chosen.classifier, CLASSIFIERS)
    for name in ("n_trees", "contamination_step", "inner_folds", "random_draws"):
        check_count(name, getattr(chosen, name))
    check_count("simulated_subjects", chosen.simulated_subjects)
    if chosen.contamination_step > _MOST_CONTAMINATION or chosen.inner_folds < 2:
        raise ValueError("contamination_step must be at most 60, and inner_folds at least 2.")
    if chosen.channels is not None and np.size(chosen.channels) < 2:
        raise ValueError(f"channels must list at least two names, got {chosen.channels!r}.")
    subjects = tuple(dict.fromkeys(map(source.check_subject, np.ravel(chosen.subjects).tolist())))
    if not subjects:
        raise ValueError("subjects must list at least one subject.")
    return replace(
        chosen,
        subjects=subjects,
        reference=check_interval("reference", chosen.reference),
        task=check_interval("task", chosen.task),
    )
