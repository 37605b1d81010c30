"""A paper's claims, each with the verdict that a stated rule gives."""

from dataclasses import dataclass

REPRODUCED, PARTLY, NOT_REPRODUCED = "reproduced", "partly", "not reproduced"
NOT_TESTABLE = "not testable on these data"
VERDICTS = (REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_TESTABLE)


@dataclass(frozen=True)
class Claim:
    """One row of a claims table: ``paper`` is the paper's figure, ``ours`` has its interval."""

    claim: str
    paper: str
    ours: str
    data: str
    rule: str
    verdict: str


def verdict(reproduced: bool, partly: bool = False, testable: bool = True) -> str:
    """Turn the outcomes of a rule's conditions into a verdict."""
    if not testable:
        return NOT_TESTABLE
    return REPRODUCED if reproduced else PARTLY if partly else NOT_REPRODUCED
