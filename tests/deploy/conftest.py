import shutil
import subprocess

import pytest

from benchmarks.cortex_m4 import STRICT


@pytest.fixture
def run_c(tmp_path):
    """Compile a body of `main` strictly, as C99 or C++11, and run it on some bytes."""

    def run(body, given=b"", headers=("m.h",), standard="c99", flags=()):
        compiler, file = ("cc", "main.c") if standard == "c99" else ("c++", "main.cpp")
        if not shutil.which(compiler):
            pytest.skip(f"needs the compiler {compiler}")
        includes = "".join(f'#include "{header}"\n' for header in headers)
        source = f"#include <stdio.h>\n{includes}int main(void) {{\n{body}\nreturn 0;\n}}\n"
        (tmp_path / file).write_text(source)
        command = [compiler, f"-std={standard}", *STRICT, *flags, file, "-o", "main", "-lm"]
        built = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        if built.returncode:
            raise RuntimeError(built.stderr)
        return subprocess.check_output([tmp_path / "main"], input=given)

    return run
