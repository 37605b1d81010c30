"""The exported projected model: its speed on this machine, and its size on a Cortex-M4."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Measured, outcome
from ieml import ProjectedIEMLClassifier, export_c
from ieml.deploy._c_export import constant_bytes
from ieml.evaluation import Task

_STRICT = ["-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-pedantic"]
_CORTEX = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
_TIMER = """
#include <stdio.h>
#include <time.h>
#include "model.h"
static double rows[4096][model_n_features];
static volatile int answer;
int main(void)
{
    size_t n = fread(rows, sizeof rows[0], 4096, stdin);
    for (size_t r = 0; r < n; r++) printf("%d ", model_predict(rows[r]));
    for (int round = 0; round < 11; round++) {
        clock_t start = clock();
        for (size_t r = 0; r < 10 * n; r++) answer = model_predict(rows[r % n]);
        printf("\\n%g", (double)(clock() - start) / CLOCKS_PER_SEC / (double)(10 * n));
    }
    return 0;
}
"""
_ENTRY = (
    '#include "model.h"\nint entry(const double *x, int *ok) { return model_classify(x, ok); }\n'
)


def exported(windows: Task) -> Iterator[str]:
    """Table rows for the default model's header."""
    model, rows = ProjectedIEMLClassifier().fit(*windows.training), windows.testing[0]
    size = constant_bytes(model)
    yield f"| Constants of the exported model | {size:,} bytes | 64 KB, {outcome(size <= 64_000)} |"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export_c(model, folder / "model.h")
        (folder / "timer.c").write_text(_TIMER)
        (folder / "entry.c").write_text(_ENTRY)

        def run(*command: str | Path, given: bytes = b"") -> str:
            return subprocess.check_output(command, cwd=folder, input=given).decode()

        if shutil.which("cc"):
            run("cc", *_STRICT, "timer.c", "-o", "timer")
            answers, *times = run(folder / "timer", given=rows.tobytes()).splitlines()
            if (
                model.classes_[list(map(int, answers.split()))].tolist()
                != model.predict(rows).tolist()
            ):
                raise RuntimeError("The exported model disagrees with Python.")
            took = Measured(list(map(float, times)))
            yield (
                f"| One decision in C, `cc -O2` | {took} | under 20 µs, "
                f"{outcome(took.median < 20e-6)} |"
            )
        else:
            yield "| One decision in C | not measured: no `cc` | |"

        if shutil.which("arm-none-eabi-gcc"):
            link = ["-nostdlib", "-Wl,--entry=entry", "-fstack-usage", "entry.c", "-lc", "-lgcc"]
            run("arm-none-eabi-gcc", *_STRICT, *_CORTEX, *link, "-o", "entry.elf")
            text, data, *_ = run("arm-none-eabi-size", "entry.elf").splitlines()[1].split()
            frames = [
                line.split()[1] for f in folder.glob("*.su") for line in f.read_text().splitlines()
            ]
            flash, stack = int(text) + int(data), sum(map(int, frames))
            yield (
                f"| Cortex-M4 build, not run on a board | {flash:,} bytes of flash, {stack:,} "
                "of stack | none |"
            )
        else:
            yield "| Cortex-M4 build | not measured: no `arm-none-eabi-gcc` | |"
