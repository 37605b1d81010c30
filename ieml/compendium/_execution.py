"""Executing notebooks in parallel, each in its own kernel and with its own progress bar."""

import logging
import re
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib
import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from tqdm import tqdm

from ieml.compendium._kernel import KERNEL, own_kernel
from ieml.compendium._notebooks import read_notebook

# How many notebooks fit into 2 GB: with their defaults, and with other settings.
_MAX_NOTEBOOKS_WITH_DEFAULTS = 3
_MAX_NOTEBOOKS_WITH_SETTINGS = 2
_QUIET_KERNEL_OPTIONS = ("--log-level=CRITICAL", "--HistoryManager.enabled=False")
# BLAS sums in another order on more threads, so results would depend on the cores.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
_WIDGET_NOTE = (
    "*This is a static copy of an interactive widget. Its controls appear when you run the "
    "notebook in Jupyter.*"
)
_running_kernels: set[AsyncKernelManager] = set()


class NotebookError(RuntimeError):
    """A cell of a notebook failed."""


def notebooks_at_once(settings: Mapping[Path, dict[str, Any]]) -> int:
    """As many as the cores and the memory budget allow, given the workers that each starts."""
    workers = max(_workers(parameters.get("n_jobs")) for parameters in settings.values())
    has_settings = any(settings.values())
    memory_limit = _MAX_NOTEBOOKS_WITH_SETTINGS if has_settings else _MAX_NOTEBOOKS_WITH_DEFAULTS
    return max(1, min(joblib.cpu_count(), memory_limit) // workers)


def _workers(n_jobs: Any) -> int:
    return joblib.effective_n_jobs(n_jobs) if isinstance(n_jobs, int) and n_jobs else 1


def run_in_parallel(run: Callable[[Path], Any], notebooks: list[Path], at_once: int) -> None:
    """Call ``run`` on each notebook. After a failure no other starts, but those running finish."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    failures: list[Exception] = []

    def attempt(notebook: Path) -> None:
        try:
            if not failures:
                run(notebook)
        except Exception as error:
            failures.append(error)

    with own_kernel(_QUIET_KERNEL_OPTIONS, _ONE_THREAD), ThreadPoolExecutor(at_once) as pool:
        jobs = [pool.submit(attempt, notebook) for notebook in notebooks]
        try:
            wait(jobs)
        except KeyboardInterrupt:
            _interrupt(jobs)
            raise
    if failures:
        raise failures[0]


def _interrupt(jobs: list[Future]) -> None:
    """Cancel the jobs that have not started, and interrupt the others until they end."""
    started = [job for job in jobs if not job.cancel()]
    # Kernels run in their own process groups, so the terminal's signal does not reach them.
    while wait(started, timeout=0.3).not_done:
        for manager in list(_running_kernels):
            with suppress(RuntimeError):  # it has just ended
                run_sync(manager.interrupt_kernel)()


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> nbformat.NotebookNode:
    """Run one notebook with ``folder`` as its working directory, inside `run_in_parallel`."""
    cells = read_notebook(notebook).cells
    total = sum(cell.cell_type == "code" for cell in cells)
    if parameters:
        total += 1  # papermill adds a cell for them
    layout = "{desc:26} {bar:12} {n}/{total} cells, {elapsed}{postfix}"
    with tqdm(desc=notebook.stem, total=total, bar_format=layout, leave=False) as bar:
        progress = _Progress(bar)
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name=KERNEL["name"],
                language=KERNEL["language"],
                # Not papermill's `cwd`, which would change the folder of every thread.
                resources={"metadata": {"path": str(folder)}},
                kernel_manager_class=_TrackedKernelManager,
                progress_bar=False,
                on_cell_executed=progress.next_cell,
                stderr_file=progress,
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
    tqdm.write(f"{notebook.stem}: done in {bar.format_dict['elapsed']:.0f} s", sys.stderr)
    _replace_widgets(executed)
    return executed


def _replace_widgets(notebook: nbformat.NotebookNode) -> None:
    """Replace each ipywidgets widget by a note and by the outputs that it last showed.

    A widget works only with a running kernel, and its id is random, so it cannot be published.
    """
    widgets = notebook.metadata.pop("widgets", {}).get(_WIDGET_STATE, {}).get("state", {})
    note = nbformat.v4.new_output("display_data", {"text/markdown": _WIDGET_NOTE})
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        outputs = []
        for output in cell.outputs:
            view = output.get("data", {}).get(_WIDGET_VIEW)
            if view is None:
                outputs.append(output)
            else:
                outputs += [note, *_outputs_in_widget(view["model_id"], widgets)]
        cell.outputs = outputs


def _outputs_in_widget(widget_id: str, widgets: Mapping[str, Any]) -> list[nbformat.NotebookNode]:
    """Collect what a widget's Output areas and PNG images hold, at any depth of nested boxes."""
    widget = widgets.get(widget_id, {})
    state = widget.get("state", {})
    outputs = [nbformat.from_dict(output) for output in state.get("outputs", [])]
    if widget.get("model_name") == "ImageModel" and state.get("format") == "png":
        for buffer in widget.get("buffers", []):  # already in base64
            outputs.append(nbformat.v4.new_output("display_data", {"image/png": buffer["data"]}))
    for child in state.get("children", []):
        outputs += _outputs_in_widget(child.removeprefix("IPY_MODEL_"), widgets)
    return outputs


class _TrackedKernelManager(AsyncKernelManager):
    """Stays in `_running_kernels` while its kernel runs, so that it can be interrupted."""

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options)
        _running_kernels.add(self)

    async def shutdown_kernel(self, **options: Any) -> None:  # type: ignore[override]
        _running_kernels.discard(self)
        await super().shutdown_kernel(**options)


class _Progress:
    """A notebook's progress bar. It also receives the kernel's standard error.

    A progress bar inside a cell is shown after the notebook's bar, and other text is passed on.
    """

    def __init__(self, bar: tqdm) -> None:
        self.bar = bar

    def next_cell(self, **_: Any) -> None:
        self.bar.set_postfix_str("", refresh=False)
        self.bar.update()

    def write(self, text: str) -> None:
        text = text.replace("\x1b[A", "")  # "cursor up", which nested bars send
        for line in re.split(r"\n|(?=\r)", text):
            if line.startswith("\r"):  # tqdm redraws a bar after a carriage return
                without_drawing = re.sub(r"\|.*\|", "", line)
                self.bar.set_postfix_str(without_drawing.strip())
            elif line.strip():
                tqdm.write(line, sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()
