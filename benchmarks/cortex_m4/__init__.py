"""Building a recording model's header for a Cortex-M4, and running it under QEMU."""

import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ieml import export_c

STRICT = ["-O2", "-Wall", "-Wextra", "-Werror", "-pedantic", "-ffp-contract=off"]
_CORTEX = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
_BARE = ["-nostartfiles", "--specs=nano.specs", "-Wl,--gc-sections"]
_BOARD = ["-M", "mps2-an386", "-display", "none", "-serial", "stdio", "-nic", "none", "-no-reboot"]
_INSTRUCTIONS_A_TICK = 40  # QEMU is told to take 1 ns for each, and the timer runs at 25 MHz
_HERE = Path(__file__).parent


class Run(NamedTuple):
    """Decisions as rows of (stop, class index, accepted), and what they took, in bytes."""

    decisions: NDArray
    flash: int
    static_ram: int
    stack: int
    instructions: int


def missing_tools() -> list[str]:
    """Name what must be installed first."""
    missing = [tool for tool in ("arm-none-eabi-gcc", "qemu-system-arm") if not shutil.which(tool)]
    ask = ["arm-none-eabi-gcc", "-print-file-name=nano.specs"]
    if not missing and not Path(subprocess.check_output(ask, text=True).strip()).is_absolute():
        return ["newlib"]
    return missing


def emulate(model: Any, samples: NDArray, vote: int = 1) -> Run:
    """Push a recording (sample, channel) through the exported model."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*command: str | Path) -> list[str]:
            done = subprocess.run(
                command, cwd=folder, input="", capture_output=True, text=True, timeout=300
            )
            if done.returncode:
                raise RuntimeError(f"{command[0]} failed:\n{done.stderr}")
            return done.stdout.splitlines()

        export_c(model, folder / "model.h", vote=vote)
        content = len(samples).to_bytes(8, "little") + samples.astype("<f8").tobytes()
        (folder / "samples").write_bytes(content)
        sources = ["-I.", f"{_HERE}/main.c", "-T", f"{_HERE}/board.ld", "-lm"]
        run("arm-none-eabi-gcc", "-std=c99", *STRICT, *_CORTEX, *_BARE, *sources, "-o", "main.elf")
        code, data, zeroed = map(int, run("arm-none-eabi-size", "main.elf")[1].split()[:3])
        files = ["-kernel", "main.elf", "-device", "loader,file=samples,addr=0x21000000"]
        lines = run("qemu-system-arm", *_BOARD, "-icount", "shift=0", *files)
    if not lines or len(lines[-1].split()) != 2:
        raise RuntimeError("The emulated processor stopped at a fault.")
    stack, ticks = map(int, lines.pop().split())
    decisions = np.array([line.split() for line in lines], dtype=int)
    return Run(decisions, code + data, data + zeroed, stack, ticks * _INSTRUCTIONS_A_TICK)
