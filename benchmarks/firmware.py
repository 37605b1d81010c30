"""The exported projected model: its speed on this machine, and its size on a Cortex-M4."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from benchmarks import cortex_m4
from benchmarks.samples import recording_model
from benchmarks.timing import Measured
from ieml import Stream, export_c
from ieml.datasets import Recordings
from ieml.deploy._c_export import constant_bytes

_SETTINGS = {"Default model": {}, "`n_directions=32`": {"n_directions": 32}}
_TIMER = """
#include <stdio.h>
#include <time.h>
#include "model.h"
static double samples[100000][model_n_channels];
static model_state state;
static volatile int answer;
int main(void)
{
    size_t n = fread(samples, sizeof samples[0], 100000, stdin);
    for (int round = 0; round < 11; round++) {
        int accepted;
        clock_t start = clock();
        for (size_t k = 0; k < n; k++) answer = model_push(&state, samples[k], &accepted);
        printf("%g\\n", (double)(clock() - start) / CLOCKS_PER_SEC / (double)n * model_window_step);
    }
    return 0;
}
"""


def exported(subject: Recordings) -> Iterator[str]:
    """A table with a column for each setting."""
    columns = [
        dict(_measures(*recording_model(subject, **options), subject.sampling_rate))
        for options in _SETTINGS.values()
    ]
    yield f"| Quantity | {' | '.join(_SETTINGS)} |\n| --- |{' --- |' * len(columns)}"
    for measure in columns[0]:
        yield f"| {measure} | {' | '.join(column[measure] for column in columns)} |"


def _measures(model: Pipeline, recording: NDArray, rate: float) -> Iterator[tuple[str, str]]:
    yield "Size of the model's constant tables", f"{constant_bytes(model):,} bytes"
    took = str(_host_time(model, recording)) if shutil.which("cc") else "not measured: needs `cc`"
    yield "Time per decision on the machine above, compiled with `cc -O2`", took
    missing = cortex_m4.missing_tools()
    if missing:
        yield "Cortex-M4", f"not measured: needs {' and '.join(missing)}"
        return

    run, classes = cortex_m4.emulate(model, recording), model.classes_.tolist()
    expected = [(d.stop, classes.index(d.label), d.accepted) for d in Stream(model).push(recording)]
    n_equal = np.equal(run.decisions, expected).all(axis=1).sum()
    millions = run.instructions / (len(recording) / rate) / 1e6
    yield "Cortex-M4: decisions that equal Python's", f"{n_equal:,} of {len(expected):,}"
    yield "Cortex-M4: flash memory of the whole test program", f"{run.flash:,} bytes"
    yield "Cortex-M4: static RAM", f"{run.static_ram:,} bytes"
    yield "Cortex-M4: largest stack", f"{run.stack:,} bytes"
    yield "Cortex-M4: instructions per second of signal", f"{millions:.1f} million"


def _host_time(model: Pipeline, recording: NDArray) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        export_c(model, Path(folder, "model.h"))
        Path(folder, "timer.c").write_text(_TIMER)
        build = ["cc", "-std=c99", *cortex_m4.STRICT, "timer.c", "-o", "timer", "-lm"]
        subprocess.check_call(build, cwd=folder)
        times = subprocess.check_output([Path(folder, "timer")], input=recording.tobytes())
    return Measured(list(map(float, times.split())))
