"""The decursive paper's input: trials of 2,400 raw values."""

from collections.abc import Sequence

from ieml._studies.subjects import load_subjects
from ieml.datasets._recordings import Recordings

N_VALUES = 2400
_SAMPLE_STEP = 900  # seven pieces of a 25 s hold, which is near the 40 trials of the other sets


def decursive_trials(dataset: str, subjects: Sequence[str | int] | None) -> list[Recordings]:
    """Each subject's trials as an array (trial, channel, time) with 2,400 values a trial."""
    return [
        subject.windows(N_VALUES // len(subject.channel_names), _SAMPLE_STEP)
        for subject in load_subjects(dataset, subjects)
    ]
