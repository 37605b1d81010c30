"""A paper's claims, each with the verdict that a stated rule gives."""

from dataclasses import dataclass

import numpy as np

VERDICTS = (
    "reproduced",
    "partly",
    "not reproduced",
    "depends on the reading",
    "inconclusive",
    "not testable on these data",
)


@dataclass(frozen=True)
class Claim:
    """One row of a claims table.

    Parameters
    ----------
    claim : str
        As the paper makes it.
    source : str
        Its section, figure or equation there.
    paper, ours : str
        The paper's figure, and ours with its interval.
    data : str
        What ours was measured on.
    rule : str
        What the verdict turns on.
    verdict : str
        "reproduced", "partly" or "not reproduced", under every reading that is reported;
        "depends on the reading", if readings of an open step disagree; "inconclusive", if the test
        could not have told; "not testable on these data", if the figure belongs to the paper's own
        recordings.
    """

    claim: str
    source: str
    paper: str
    ours: str
    data: str
    rule: str
    verdict: str

    def __post_init__(self) -> None:
        _check_verdict(self.verdict)


def verdict(*readings: bool | str) -> str:
    """Give a claim one verdict from its outcome under each reading of the paper.

    Parameters
    ----------
    *readings : bool or str
        True for "reproduced", False for "not reproduced", or any verdict of `Claim`.

    Returns
    -------
    str
        The verdict that all readings share, or else "depends on the reading".

    Examples
    --------
    >>> verdict(True), verdict("partly", "partly"), verdict(True, False)
    ('reproduced', 'partly', 'depends on the reading')
    """
    if not readings:
        raise ValueError("A verdict needs the outcome of at least one reading.")
    outcomes = set(map(_worded, readings))
    return outcomes.pop() if len(outcomes) == 1 else "depends on the reading"


def _worded(reading: bool | str) -> str:
    if isinstance(reading, bool | np.bool_):
        return "reproduced" if reading else "not reproduced"
    return _check_verdict(reading)


def _check_verdict(text: str) -> str:
    if not isinstance(text, str) or text not in VERDICTS:
        raise ValueError(f"{text!r} is no verdict; choose from {', '.join(map(repr, VERDICTS))}.")
    return str(text)
