"""Reading a folder of many small files, beside ``numpy.loadtxt`` on each."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Row, race
from ieml.own_data._options import Options
from ieml.own_data._rows import read_rows
from ieml.own_data._runs import find_runs

_N_FILES, _SHAPE = 3000, (200, 8)


def rows() -> Iterator[Row]:
    """From the folder to checked samples in labelled runs; the peer only parses."""
    options = Options(pattern="R_{rep}_C_{class}.csv", label="class", sampling_rate=200)
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"R_{n // 6}_C_{n % 6}.csv") for n in range(_N_FILES)]
        for path in paths:
            samples = rng.integers(-128, 128, _SHAPE).tolist()
            path.write_text("".join(",".join(map(str, sample)) + "\n" for sample in samples))
        ours, peer = race(
            lambda: find_runs(read_rows(folder, options), options, training=True),
            lambda: [np.loadtxt(path, delimiter=",") for path in paths],
            rounds=5,
        )
    work = f"Read {_N_FILES:,} generated files of {_SHAPE[0]} × {_SHAPE[1]}"
    yield Row(work, ours, "`numpy.loadtxt` on each", peer, as_cost=True)
