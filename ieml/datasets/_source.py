"""The description of a data set: where it comes from, and how it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ieml.datasets._recordings import Recordings

Subjects = Sequence[str | int] | str | int | None


@dataclass(frozen=True)
class Source:
    """One data set.

    ``title`` is how figures and tables name it. ``files`` lists a subject's upstream paths, and is
    None for data that need no download. ``url`` gives the address that serves a path: the file's
    own, or if ``archived`` that of the zip that holds it. A ``second_url`` is tried when a file's
    first fails. Checksums that nobody has confirmed against the originals are not ``verified``: a
    mismatch then only warns, but every file must still start with the ``signature``.
    """

    name: str
    title: str
    licence: str
    citation: str
    size: str
    subjects: tuple[str, ...]
    read: Callable[..., Recordings]
    files: Callable[[str], list[str]] | None = None
    url: Callable[[str], str] = str
    archived: bool = False
    verified: bool = True
    second_url: Callable[[str], str] | None = None
    signature: bytes = b""

    @cached_property
    def registry(self) -> dict[str, str]:
        """SHA-256 of each upstream path, from a file in the format of ``sha256sum``."""
        text = (Path(__file__).parent / "registries" / f"{self.name}.txt").read_text("utf-8")
        return {line[66:]: line[:64] for line in text.splitlines()}

    def addresses(self, path: str) -> list[str]:
        """Where to ask for a path, in order."""
        return [url(path) for url in (self.url, self.second_url) if url]

    def check_subject(self, subject: str | int) -> str:
        """Return the subject's own spelling; numbered subjects may come with or without zeros."""
        for known in self.subjects:
            if known.lstrip("0") == str(subject).lstrip("0"):
                return known
        raise ValueError(
            f"{self.name} has no subject {subject!r}; its subjects are {', '.join(self.subjects)}."
        )

    def check_subjects(self, subjects: Subjects) -> list[str]:
        """Return each of one or several subjects once, in its own spelling."""
        if isinstance(subjects, str | int):
            subjects = [subjects]
        return [] if subjects is None else list(dict.fromkeys(map(self.check_subject, subjects)))

    def recordings(self, subject: str, **fields: Any) -> Recordings:
        """Build `Recordings` that carry this data set's name, citation and licence."""
        return Recordings(
            dataset=self.name,
            subject=subject,
            citation=self.citation,
            licence=self.licence,
            **fields,
        )
