"""The cost of starting: the command, the import and a first fit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Measured, Row, race

_ROUNDS = 3  # of the first fits, each of which takes seconds
_FIRST_FIT = """
import numpy as np
from ieml import {name} as Model
X, y = np.random.default_rng(0).normal(size=(80, 100)), np.arange(80) % 4
"""


def _python(*arguments: str, **environment: str) -> str:
    # Compiled bytecode is part of any real installation.
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=inherited | environment, text=True)


def _timed(code: str, setup: str = "", **environment: str) -> float:
    """The seconds that some code takes in a new process."""
    start, stop = "import time; start = time.perf_counter()", "print(time.perf_counter() - start)"
    return float(_python("-c", "\n".join([setup, start, code, stop]), **environment))


def rows() -> Iterator[Row]:
    """The command's help, an estimator's import, and a first fit and decision."""
    yardstick = "import sklearn.svm"
    own, baseline = race(
        partial(_python, "-m", "ieml", "--help"), partial(_python, "-c", yardstick), rounds=5
    )
    yield Row("`ieml --help`", own, f"`python -c '{yardstick}'`", baseline, as_cost=True)

    code = "from ieml import ProjectedIEMLClassifier"
    times = [(_timed(code), _timed(yardstick)) for _ in range(5)]
    own, baseline = (Measured(list(column)) for column in zip(*times, strict=True))
    yield Row(f"`{code}`", own, f"`{yardstick}`", baseline, as_cost=True)

    for kind in ("Decursive", "Projected"):
        fit = partial(
            _timed, "Model().fit(X, y).predict(X)", _FIRST_FIT.format(name=f"{kind}IEMLClassifier")
        )
        with tempfile.TemporaryDirectory() as folder:
            caches = [f"{folder}/{n}" for n in range(_ROUNDS)]
            for state, used in (("compiling", caches), ("from numba's cache", caches[:1])):
                own = Measured([fit(NUMBA_CACHE_DIR=cache) for cache in used])
                work = f"First {kind.lower()} `fit`, {state}"
                yield Row(work, own, f"`{yardstick}`", baseline, as_cost=True)
