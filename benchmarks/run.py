"""``make bench``: print every benchmark as Markdown; ``--update-docs`` also keeps the tables."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks import estimators, firmware, startup
from ieml._studies.subjects import held_out_task, window_task
from ieml.datasets import DownloadError, load_emg
from scripts.generated_text import fill_block


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    named = re.search(r"model name\s*: (.*)", text)
    processor = (named[1] if named else platform.machine()) + (
        " with AVX-512" if "avx512f" in text else ""
    )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def _lines() -> Iterator[object]:
    subject = load_emg("kanoga_longterm", 1)
    raw = held_out_task(subject, [trial.ravel() for trial in subject.signals])
    windows = window_task(subject, 0.25)
    shapes = [" × ".join(map(str, task.training[0].shape)) for task in (raw, windows)]
    yield f"Machine: {_machine()}.\n"
    yield f"Data: {raw.dataset}, subject 1, as raw trials ({shapes[0]}) and, for the projected"
    yield f"model, features of windows ({shapes[1]}). The 10× rows use data simulated from these.\n"
    yield "| Work | Ours | Peer | Ratio | Target |\n| --- | --- | --- | --- | --- |"
    yield from estimators.decursive(raw)
    yield from estimators.projected(windows)
    yield from estimators.growth(raw, windows)
    yield from startup.importing()
    yield "\n| Work | Measured | Target |\n| --- | --- | --- |"
    yield from startup.first_fits()
    yield from firmware.exported(windows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update-docs", action="store_true", help="rewrite docs/performance.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    lines = []
    with threadpool_limits(1):
        for line in _lines():
            print(line, flush=True)
            lines.append(str(line))
    if arguments.update_docs:
        fill_block(
            Path(__file__).parents[1] / "docs" / "performance.md", "benchmarks", "\n".join(lines)
        )


if __name__ == "__main__":
    try:
        main()
    except DownloadError as error:
        raise SystemExit(error) from None
