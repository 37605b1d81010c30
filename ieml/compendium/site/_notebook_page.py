"""Preparing an executed notebook for MyST-NB, which turns it into a page."""

import copy
import re
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from ieml.compendium.site._markdown import escape, headings, render
from ieml.compendium.site._runs import Run
from ieml.compendium.site._sources import Page, Sources

_FOLDS = {
    "parameters": "the default settings",
    "injected-parameters": "the settings of this run",
    "hide-input": "the code",
}
# Scripts and widgets are left out: they need a running kernel, or a library from the internet.
_SHOWN_FORMATS = (
    "text/html",
    "image/svg+xml",
    "image/png",
    "image/jpeg",
    "image/gif",
    "text/markdown",
    "text/latex",
    "text/plain",
)


def add_notebook(
    sources: Sources, page: Page, run: Run, published: bool, twin: Page | None
) -> None:
    """Write the page of a run. ``twin`` is the same notebook's published page, if this is not."""
    cells = [_plain_cell(cell) for cell in copy.deepcopy(run.cells)]
    title = _take_title(cells, run)
    _repair_heading_levels(cells)
    download = sources.file_link(run.notebook)
    banner = render("banner.md", run=run, published=published, twin=twin, download=download)
    cells = [new_markdown_cell(f"# {title}\n\n{banner}"), *_fold(cells)]
    # The notebook's own metadata are dropped, since they could tell MyST-NB to run it.
    notebook = new_notebook(metadata={"language_info": {"name": "python"}})
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
        notebook.cells.append(cell)
    sources.add_page(page, ".ipynb", nbformat.writes(notebook))


def _plain_cell(cell: Any) -> Any:
    """Keep what Jupyter shows of a cell, and nothing that MyST would take as a command."""
    folds = [tag for tag in _FOLDS if tag in cell.metadata.get("tags", ())]
    cell.metadata = nbformat.from_dict({"tags": folds[:1]})
    if cell.cell_type == "markdown":
        cell.source = _without_directives(cell.source)
        for name, formats in cell.pop("attachments", {}).items():
            for media_type, content in formats.items():
                address = f"data:{media_type};base64,{''.join(content.split())}"
                for spelling in (name, name.replace(" ", "%20")):
                    cell.source = cell.source.replace(f"attachment:{spelling}", address)
    for output in cell.get("outputs", ()):
        if "data" in output:
            output.data = _first_shown_format(output.data)
    return cell


def _without_directives(markdown: str) -> str:
    """Show a block such as ```{eval-rst} as text, as Jupyter does. It could import a module."""
    return re.sub(r"(```|~~~)[^\S\n]*\{", r"\1text {", markdown)


def _first_shown_format(data: dict[str, Any]) -> dict[str, Any]:
    for name in _SHOWN_FORMATS:
        if name in data:
            is_markdown = name == "text/markdown"
            return {name: _without_directives(data[name]) if is_markdown else data[name]}
    return {}


def _take_title(cells: list[Any], run: Run) -> str:
    """Remove the heading that is the notebook's title, and return the title as Markdown."""
    for cell in cells:
        if cell.cell_type == "markdown" and (found := headings(cell.source)):
            if found[0].text != run.title:
                break
            lines = _lines(cell.source)
            lines[found[0].lines] = [""]
            cell.source = "\n".join(lines)
            return found[0].source
    return escape(run.title)


def _repair_heading_levels(cells: list[Any]) -> None:
    """Put every heading below the title, and exactly one level below its parent."""
    parents: list[int] = []
    for cell in cells:
        if cell.cell_type != "markdown":
            continue
        lines = _lines(cell.source)
        for heading in headings(cell.source):
            parents = [level for level in parents if level < heading.level] + [heading.level]
            marks = "#" * min(len(parents) + 1, 6)
            # An underlined heading has two lines. Their number must stay, for the next heading.
            padding = [""] * (len(lines[heading.lines]) - 1)
            lines[heading.lines] = [f"{marks} {heading.source}", *padding]
        cell.source = "\n".join(lines)


def _lines(markdown: str) -> list[str]:
    # Not str.splitlines, which also splits at characters that do not end a line of Markdown.
    return re.split(r"\r\n?|\n", markdown)


def _fold(cells: list[Any]) -> list[Any]:
    """Fold the code of tagged cells. Neighbours with no output between them share one fold."""
    shown: list[Any] = []
    for cell in cells:
        if cell.cell_type == "code" and not cell.outputs and _says_nothing(cell.source):
            continue
        if cell.cell_type == "code" and cell.metadata.tags:
            content = _FOLDS[cell.metadata.tags[0]]
            prompts = {"code_prompt_show": f"Show {content}", "code_prompt_hide": f"Hide {content}"}
            cell.metadata = nbformat.from_dict({"tags": ["hide-input"], "mystnb": prompts})
            if shown and shown[-1].metadata == cell.metadata and not shown[-1].outputs:
                cell.source = f"{shown.pop().source}\n\n{cell.source}"
        shown.append(cell)
    return shown


def _says_nothing(code: str) -> bool:
    # papermill's cell holds only this comment when a run changes no setting.
    return code.strip() in ("", "# Parameters")
