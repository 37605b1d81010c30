"""Running notebooks into folders of results that are the same on every run."""

import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from ieml._files import write_text
from ieml.compendium._execution import execute, notebooks_at_once, side_by_side
from ieml.compendium._kernel import KERNEL
from ieml.compendium._notebooks import OUTPUT_PARAMETER, check_parameters, declared_parameters


def run_notebooks(
    settings: Mapping[Path, dict[str, Any]], out: Path, at_once: int | None = None
) -> None:
    """Run each notebook with its settings into ``out/<stem>``, which only a success replaces."""
    for notebook, parameters in settings.items():
        check_parameters(notebook.stem, parameters, declared_parameters(notebook))
        target = out / notebook.stem
        if target.exists() and not _holds_results(target):
            raise FileExistsError(f"{target} exists and is no folder of results; move it away.")
    out.mkdir(parents=True, exist_ok=True)
    side_by_side(
        lambda notebook: _run(notebook, settings[notebook], out / notebook.stem),
        list(settings),
        at_once or notebooks_at_once(settings),
    )


def _run(notebook: Path, parameters: dict[str, Any], target: Path) -> None:
    with tempfile.TemporaryDirectory(prefix=".running-", dir=target.parent) as scratch:
        fresh = Path(scratch, "fresh").resolve()
        fresh.mkdir()
        executed = execute(notebook, parameters | {OUTPUT_PARAMETER: str(fresh)})
        # Not nbformat.write, which ends lines with CRLF on Windows.
        write_text(fresh / notebook.name, nbformat.writes(_made_stable(executed, fresh)) + "\n")
        if target.exists():
            target.rename(Path(scratch, "earlier"))
        try:
            fresh.rename(target)
        except BaseException:
            shutil.move(Path(scratch, "earlier"), target)
            raise


def _holds_results(folder: Path) -> bool:
    marks = (folder / "about.json", folder / f"{folder.name}.ipynb")
    return folder.is_dir() and (any(m.exists() for m in marks) or not any(folder.iterdir()))


def _made_stable(notebook: nbformat.NotebookNode, folder: Path) -> nbformat.NotebookNode:
    """Remove timings, paths, random ids and progress bars."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if tags == ["injected-parameters"]:
            cell.id = "injected-parameters"
            cell.source = re.sub(rf"(?ms)^{OUTPUT_PARAMETER} = .*", "", cell.source).rstrip()
        if cell.cell_type == "code":
            cell.outputs = _stable_outputs(cell.outputs, folder)
    return notebook


def _stable_outputs(outputs: list[Any], folder: Path) -> list[Any]:
    kept: list[Any] = []
    for output in outputs:
        if output.output_type != "stream":
            kept.append(output)
        elif output.name == "stdout":
            # The kernel cuts printed text into messages by the clock.
            if kept and kept[-1].output_type == "stream":
                output.text = kept.pop().text + output.text
            output.text = output.text.replace(f"{folder}{os.sep}", "")
            kept.append(output)
    return kept
