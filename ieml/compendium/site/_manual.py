"""The manual: the checkout's Markdown pages, in groups for the navigation."""

from fnmatch import fnmatchcase
from pathlib import Path

from ieml.compendium.site._markdown import headings
from ieml.compendium.site._sources import Page, Sources

REFERENCE = "Reference"
_OUTSIDE_DOCS = {
    "README.md": "readme",
    "CONTRIBUTING.md": "contributing",
    "data/README.md": "data-licences",
}
# A page goes to the first pattern that fits its name, so a new page needs no entry here.
_GROUPS = {
    "Getting started": ("readme", "reproducing", "glossary"),
    "Your own recordings": ("own-data", "own-data-files", "own-data*", "comparing"),
    "Methods": (
        "methods/flat",
        "methods/decursive",
        "methods/sparse",
        "methods/projected",
        "methods/*",
        "design-choices",
    ),
    "Data": ("data", "data-putemg", "data-eeg", "data*"),
    "From a model to a device": ("adapting", "live", "c-export", "model-format", "performance"),
    "Contributing": ("contributing", "adding-*"),
    REFERENCE: ("api",),
    "More topics": ("*",),
}


def add_manual(sources: Sources, checkout: Path) -> dict[str, list[Page]]:
    """Write the manual's pages, and return them by group. A group may be empty."""
    docs = checkout / "docs"
    files = {name: checkout / path for path, name in _OUTSIDE_DOCS.items()}
    for file in sorted(docs.rglob("*.md")):
        path = file.relative_to(docs)
        if not any(part.startswith(".") for part in path.parts):  # such as Jupyter's checkpoints
            files[path.with_suffix("").as_posix()] = file
    remaining = {name: file for name, file in files.items() if file.is_file()}

    groups: dict[str, list[Page]] = {group: [] for group in _GROUPS}
    for group, patterns in _GROUPS.items():
        for pattern in patterns:
            for name in [name for name in remaining if fnmatchcase(name, pattern)]:
                groups[group].append(_add_page(sources, name, remaining.pop(name), checkout))
    return groups


def _add_page(sources: Sources, name: str, file: Path, checkout: Path) -> Page:
    text = file.read_text("utf-8-sig")
    found = headings(text)
    if not found:
        text = f"# {file.stem}\n\n{text}"
    label = found[0].text if found else file.stem
    if name == "readme":
        label = "Installing, and a first example"  # its title only names the project
    page = Page(f"manual/{name}", label, folders=(file.parent,), root=checkout)
    sources.page_of_file[file] = page
    return sources.add_page(page, ".md", text)
