"""``make bench``: print every benchmark as Markdown; ``--update-docs`` also keeps the tables."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Iterable
from importlib.metadata import version
from itertools import chain
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks import adapting, estimators, firmware, large_files, reading, samples, startup
from ieml import InseparableClassWarning
from ieml.datasets import DownloadError, Recordings, load_emg
from ieml.evaluation import Task
from ieml.signals import TimeDomainFeatures
from scripts.generated_text import fill_block

_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
_RATIOS = ["| Operation | This package | Baseline | Ratio |\n| --- | --- | --- | --- |"]


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    named = re.search(r"model name\s*: (.*)", text)
    processor = (named[1] if named else platform.machine()) + (
        " with AVX-512" if "avx512f" in text else ""
    )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def _sections(subject: Recordings) -> dict[str, Iterable[object]]:
    """The lines of each block of the page, which are measured only as they are read."""
    raw = Task.from_recordings(subject, [trial.ravel() for trial in subject.signals])
    cut = subject.windows(samples.LENGTH)
    windows = Task.from_recordings(cut, TimeDomainFeatures().fit_transform(cut.signals))
    return {
        "machine": [f"The figures on this page were measured on: {_machine()}."],
        "samples": chain(_RATIOS, samples.to_class(subject)),
        "live": chain(["| Quantity | Measured |\n| --- | --- |"], samples.live(subject)),
        "firmware": firmware.exported(subject),
        "estimators": chain(
            _RATIOS, estimators.decursive(raw), estimators.projected(windows), adapting.rows()
        ),
        "growth": chain(_RATIOS, estimators.growth(raw, windows)),
        "reading": chain(_RATIOS, reading.rows()),
        "large-files": chain(_RATIOS, large_files.rows()),
        "startup": chain(_RATIOS, startup.rows()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="such as samples or firmware; default: all")
    parser.add_argument("--update-docs", action="store_true", help="rewrite docs/performance.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    warnings.simplefilter("ignore", InseparableClassWarning)
    sections = _sections(load_emg("kanoga_longterm", 1))
    if not set(arguments.sections) <= set(sections):
        parser.error(f"choose sections from {', '.join(sections)}")
    with threadpool_limits(1):
        for name in arguments.sections or sections:
            print(f"\n## {name}\n")
            lines = []
            for line in sections[name]:
                print(line, flush=True)
                lines.append(str(line))
            if arguments.update_docs:
                fill_block(_PAGE, name, "\n".join(lines))


if __name__ == "__main__":
    try:
        main()
    except DownloadError as error:
        raise SystemExit(error) from None
