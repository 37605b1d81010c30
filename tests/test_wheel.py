"""What a user gets from `pip install`, without a clone."""

import re
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from ieml.own_data._readers._libraries import install_advice

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_the_notebooks_and_their_settings_inside_the_package(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    expected = ["params.yaml", *(file.name for file in ROOT.glob("notebooks/*.ipynb"))]
    assert names >= {f"ieml/notebooks/{name}" for name in expected}
    assert all(name.startswith("ieml/") for name in names)


@pytest.mark.parametrize("extra", ["hdf5", "mne", "wfdb"])
def test_the_advice_on_a_missing_extra_installs_its_libraries(extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    libraries = [re.split(r"[<>=]", item)[0] for item in project["optional-dependencies"][extra]]
    assert install_advice(extra).endswith(f"pip install {' '.join(libraries)}")
