"""Executing one notebook into a folder of results that is the same on every run."""

import json
import logging
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill

from ieml.compendium._notebooks import OUTPUT_PARAMETER, check_parameters, declared_parameters

_KERNEL = "ieml-own-interpreter"
_PLAIN_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class NotebookError(RuntimeError):
    """A cell of a notebook failed."""


def run_notebook(notebook: Path, out: Path, parameters: dict[str, Any]) -> Path:
    """Run a notebook into ``out/<stem>``. That folder is replaced only after a success."""
    check_parameters(notebook.stem, parameters, declared_parameters(notebook))
    target = out / notebook.stem
    if target.exists() and not _holds_results(target):
        raise FileExistsError(f"{target} exists and is no folder of results; move it away.")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".running-", dir=out) as scratch:
        fresh = Path(scratch, "fresh").resolve()
        fresh.mkdir()
        executed = _execute(notebook, parameters | {OUTPUT_PARAMETER: str(fresh)})
        nbformat.write(_made_stable(executed, fresh), fresh / notebook.name)
        if target.exists():
            target.rename(Path(scratch, "earlier"))
        try:
            fresh.rename(target)
        except BaseException:
            shutil.move(Path(scratch, "earlier"), target)
            raise
    return target


def _holds_results(folder: Path) -> bool:
    marks = (folder / "about.json", folder / f"{folder.name}.ipynb")
    return folder.is_dir() and (any(m.exists() for m in marks) or not any(folder.iterdir()))


def _execute(notebook: Path, parameters: dict[str, Any]) -> nbformat.NotebookNode:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with _own_kernel():
        try:
            return papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name=_KERNEL,
                progress_bar={"desc": notebook.stem, "mininterval": 1},
                stderr_file=sys.stderr,
                log_output=True,
            )
        except papermill.PapermillExecutionError as error:
            source = "\n".join(f"    {line}" for line in error.source.splitlines())
            raise NotebookError(
                f"{notebook.stem} failed in cell In [{error.exec_count}]:\n{source}\n"
                f"{error.ename}: {error.evalue}\nEarlier results are untouched."
            ) from error
        except RuntimeError as error:  # the kernel died or never started
            raise NotebookError(f"{notebook.stem} lost its kernel: {error}") from error


@contextmanager
def _own_kernel() -> Iterator[None]:
    """Offer a kernel on this interpreter: the user's "python3" may be another environment."""
    earlier = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", _KERNEL, "kernel.json")
        spec.parent.mkdir(parents=True)
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        quiet = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
        spec.write_text(json.dumps(_PLAIN_KERNEL | {"argv": launch + quiet}))
        os.environ["JUPYTER_PATH"] = folder
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if earlier is not None:
                os.environ["JUPYTER_PATH"] = earlier


def _made_stable(notebook: nbformat.NotebookNode, folder: Path) -> nbformat.NotebookNode:
    """Remove timings, paths, random ids and progress bars."""
    notebook.metadata = {"kernelspec": _PLAIN_KERNEL, "language_info": {"name": "python"}}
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
