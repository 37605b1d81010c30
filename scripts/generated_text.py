"""Blocks of the README and the docs that a command writes."""

from pathlib import Path

from ieml._files import write_text


def with_block(page: str, name: str, content: str) -> str:
    """Return a page with new content between the comments ``begin name`` and ``end name``."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, found, rest = page.partition(begin)
    _, closed, after = rest.partition(end)
    if not (found and closed):
        raise ValueError(f"The page lacks {begin} or {end}.")
    return f"{before}{begin}\n{content}\n{end}{after}"


def fill_block(file: Path, name: str, content: str) -> None:
    """Rewrite one block of a file."""
    write_text(file, with_block(file.read_text("utf-8"), name, content))
