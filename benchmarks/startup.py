"""The cost of importing the package, and of its first fit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.timing import Measured, Row, outcome

_LIST_MODULES = (
    "import sys, ieml; print(', '.join(m for m in sys.modules if m.startswith('sklearn')))"
)
_FIRST_FIT = """
import numpy as np, ieml
X, y = np.random.default_rng(0).normal(size=(80, 100)), np.arange(80) % 4
"""


def _python(code: str, **environment: str) -> str:
    command = [sys.executable, "-c", code]
    # Compiled bytecode is part of any real installation.
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.check_output(command, env=inherited | environment, text=True)


def _timed(code: str, setup: str = "", **environment: str) -> float:
    clock = "import time; start = time.perf_counter()"
    return float(
        _python(f"{setup}\n{clock}\n{code}\nprint(time.perf_counter() - start)", **environment)
    )


def importing() -> Iterator[Row]:
    """``import ieml`` in a new process, against just the scikit-learn modules that it loads."""
    peer = f"import {_python(_LIST_MODULES)}"
    ours, theirs = zip(*[(_timed("import ieml"), _timed(peer)) for _ in range(9)], strict=True)
    yield Row(
        "`import ieml`",
        Measured(list(ours)),
        "its scikit-learn modules",
        Measured(list(theirs)),
        at_most=1.3,
    )


def first_fits() -> Iterator[str]:
    """Table rows: a first fit and decision with an empty numba cache, then with a full one."""
    for name in ("DecursiveIEMLClassifier", "ProjectedIEMLClassifier"):
        with tempfile.TemporaryDirectory() as cache:
            code = f"ieml.{name}().fit(X, y).predict(X)"
            cold, warm = (_timed(code, _FIRST_FIT, NUMBA_CACHE_DIR=cache) for _ in range(2))
        yield (
            f"| First `{name}` fit | {cold:.1f} s, then {warm:.1f} s from the cache | under 20 "
            f"s, {outcome(cold < 20)} |"
        )
