import subprocess
import sys
from pathlib import Path

import pytest

from ieml._files import replacing, write_text
from scripts.write_stages import used_files

PACKAGE = Path(__file__).parents[1] / "ieml"


def test_import_is_light():
    code = "import sys, ieml; ieml.signals.PulseFeatures; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "numba", "IPython", "nbformat", "pooch"} & set(loaded)


@pytest.mark.parametrize("layer", ["signals", "classifiers"])
def test_lower_layers_import_nothing_else_from_the_package(layer):
    source = "\n".join(file.read_text("utf-8") for file in (PACKAGE / layer).glob("*.py"))
    assert {Path(file).parent.name for file in used_files(source)} == {layer}


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    write_text(tmp_path / "file", "earlier")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
