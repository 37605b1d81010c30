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
from ieml.compendium._execution import execute, notebooks_at_once, run_in_parallel
from ieml.compendium._kernel import KERNEL
from ieml.compendium._notebooks import (
    OUTPUT_PARAMETER,
    check_parameters,
    declared_parameters,
    is_built_in,
    takes_output_folder,
)


def run_notebooks(
    settings: Mapping[Path, dict[str, Any]], out: Path, at_once: int | None = None
) -> None:
    """Run each notebook with its settings into ``out/<stem>``, which only a success replaces."""
    for notebook, parameters in settings.items():
        check_parameters(notebook.stem, parameters, declared_parameters(notebook))
        target = out / notebook.stem
        if notebook.resolve().is_relative_to(target.resolve()):
            raise FileExistsError(
                f"The results would replace {target}, which holds the notebook itself. "
                "Choose another folder for the results."
            )
        if target.exists() and not _holds_results(target):
            raise FileExistsError(f"{target} exists and is not a folder of results; move it away.")
    out.mkdir(parents=True, exist_ok=True)
    run_in_parallel(
        lambda notebook: _run(notebook, settings[notebook], out / notebook.stem),
        list(settings),
        at_once or notebooks_at_once(settings),
    )


def _run(notebook: Path, parameters: dict[str, Any], target: Path) -> None:
    with tempfile.TemporaryDirectory(prefix=".running-", dir=target.parent) as scratch:
        fresh = Path(scratch, "fresh").resolve()
        fresh.mkdir()
        if takes_output_folder(notebook):
            parameters = parameters | {OUTPUT_PARAMETER: str(fresh)}
        # A user's notebook runs in its own folder, as it does in Jupyter.
        working_folder = Path.cwd() if is_built_in(notebook) else notebook.resolve().parent
        executed = execute(notebook, parameters, working_folder)
        if not (fresh / "about.json").exists():
            write_text(fresh / "about.json", "{}\n")  # marks the folder as one of results
        # Not nbformat.write, which ends lines with CRLF on Windows.
        text = nbformat.writes(_make_reproducible(executed, fresh))
        write_text(fresh / notebook.name, text + "\n")
        # The whole folder is swapped, so that no file of an earlier run remains.
        if target.exists():
            target.rename(Path(scratch, "earlier"))
        try:
            fresh.rename(target)
        except BaseException:
            shutil.move(Path(scratch, "earlier"), target)
            raise


def _holds_results(folder: Path) -> bool:
    """Whether a folder is empty or was written by a run, and so is safe to replace."""
    if not folder.is_dir():
        return False
    is_empty = not any(folder.iterdir())
    return is_empty or (folder / "about.json").exists()


def _make_reproducible(notebook: nbformat.NotebookNode, folder: Path) -> nbformat.NotebookNode:
    """Remove timings, paths, random ids and progress bars."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if tags == ["injected-parameters"]:
            cell.id = "injected-parameters"
            cell.source = re.sub(rf"(?ms)^{OUTPUT_PARAMETER} = .*", "", cell.source).rstrip()
        if cell.cell_type == "code":
            cell.outputs = _reproducible_outputs(cell.outputs, folder)
    return notebook


def _reproducible_outputs(outputs: list[Any], folder: Path) -> list[Any]:
    kept: list[Any] = []
    for output in outputs:
        if output.output_type != "stream":
            kept.append(output)
        elif output.name == "stdout":
            # Where the kernel splits printed text depends on timing, so join the pieces.
            if kept and kept[-1].output_type == "stream":
                output.text = kept.pop().text + output.text
            output.text = output.text.replace(f"{folder}{os.sep}", "")
            kept.append(output)
    return kept
