"""The subjects that the two IEML papers' notebooks take when none are named."""

from collections.abc import Sequence

from ieml.datasets._emg import emg_source

# The sample must run in seconds, and all of putEMG would be an 11 GB download.
_DEFAULT_COUNT = {"sample_emg": 1, "putemg": 5}


def paper_subjects(dataset: str, subjects: Sequence[str | int] | None) -> list[str]:
    """Check named subjects. None takes all, but one of the sample and five of putEMG."""
    source = emg_source(dataset)
    if isinstance(subjects, str | int):
        subjects = [subjects]
    if not subjects:
        return list(source.subjects[: _DEFAULT_COUNT.get(dataset)])
    return list(dict.fromkeys(map(source.check_subject, subjects)))
