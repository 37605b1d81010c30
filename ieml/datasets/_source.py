"""The description of a data set: where it comes from, and how it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ieml.datasets._recordings import Recordings

Subjects = Sequence[str | int] | str | int | None


@dataclass(frozen=True)
class Source:
    """One data set.

    Attributes
    ----------
    name, title : str
        Its name in code, and in figures and tables.
    licence, citation, size : str
        As ``ieml fetch`` prints them.
    subjects : tuple of str
    read : callable
        From a subject to its `Recordings`.
    files : callable or None
        From a subject to the upstream paths of its files. None for data that need no download.
    url : callable
        From an upstream path to the address that serves it.
    archived : bool
        Whether that address gives a zip archive that holds the file, instead of the file itself.
    verified : bool
        Whether the checksums were confirmed against the original files. If they were not, a
        mismatch gives only a warning.
    second_url : callable or None
        Like ``url``; tried when that fails.
    signature : bytes
        The bytes with which every file must start (its magic number).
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
        # Each line has 64 hexadecimal digits, two spaces and the path.
        return {line[66:]: line[:64] for line in text.splitlines()}

    def addresses(self, path: str) -> list[str]:
        """Where to ask for a path, in order."""
        return [url(path) for url in (self.url, self.second_url) if url]

    def check_subject(self, subject: str | int) -> str:
        """Return a subject as the data set spells it. Leading zeros are optional."""
        for known in self.subjects:
            if known.lstrip("0") == str(subject).lstrip("0"):
                return known
        raise ValueError(
            f"{self.name} has no subject {subject!r}; its subjects are {', '.join(self.subjects)}."
        )

    def check_subjects(self, subjects: Subjects) -> list[str]:
        """Apply `check_subject` to one or several subjects, and drop repeats. None means all."""
        if subjects is None:
            return list(self.subjects)
        if isinstance(subjects, str | int | np.integer):
            subjects = [str(subjects)]
        return list(dict.fromkeys(map(self.check_subject, subjects)))

    def recordings(self, subject: str, **fields: Any) -> Recordings:
        """Build `Recordings` that carry this data set's name, citation and licence."""
        return Recordings(
            dataset=self.name,
            subject=subject,
            citation=self.citation,
            licence=self.licence,
            **fields,
        )
