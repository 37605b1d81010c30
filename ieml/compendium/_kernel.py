"""A Jupyter kernel on this interpreter: the user's own "python3" may be another environment."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


@contextmanager
def own_kernel(options: Sequence[str] = (), variables: Mapping[str, str] = {}) -> Iterator[None]:
    """Within the block, "python3" starts this interpreter, with ipykernel's ``options``."""
    earlier = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", KERNEL["name"], "kernel.json")
        spec.parent.mkdir(parents=True)
        python = [sys.executable, "-Xfrozen_modules=off"]  # or the debugger prints a warning
        launch = [*python, "-m", "ipykernel_launcher", "-f", "{connection_file}", *options]
        spec.write_text(json.dumps(KERNEL | {"argv": launch, "env": dict(variables)}))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, earlier]))
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if earlier is not None:
                os.environ["JUPYTER_PATH"] = earlier
