import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

from ieml.cli import main
from ieml.compendium._lab import copy_notebooks
from ieml.compendium._notebooks import find_notebooks, notebook_folder

ADDRESS = r"(http://127[^/]+)(\S+)(\?token=\w+)"


def read_json(address):
    """Jupyter prints its address a moment before it listens there."""
    for _ in range(100):
        with suppress(URLError), build_opener(ProxyHandler({})).open(address) as response:
            return json.load(response)
        time.sleep(0.1)
    raise TimeoutError(address)


def test_the_lab_serves_the_notebooks_on_its_own_kernel_and_overwrites_none(tmp_path):
    names = [notebook.name for notebook in find_notebooks()]
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / names[0]).write_text("my edits")
    stale = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    stale.parent.mkdir(parents=True)
    stale.write_text(json.dumps({"argv": ["another-python"], "display_name": "", "language": ""}))
    settings = dict.fromkeys(["JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"], str(tmp_path / "jupyter"))

    with subprocess.Popen(
        [sys.executable, "-m", "ieml", "lab", str(tmp_path / "mine"), "--no-browser"],
        env=os.environ | settings | {"JUPYTER_PREFER_ENV_PATH": "0"},
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            found = (re.search(ADDRESS, line) for line in server.stderr)
            address, first_page, token = next(filter(None, found)).groups()
            contents = read_json(f"{address}/api/contents{token}")
            kernels = read_json(f"{address}/api/kernelspecs{token}")
        finally:
            server.terminate()

    assert sorted(file["name"] for file in contents["content"]) == [*names, "params.yaml"]
    assert first_page == "/lab/tree/01_ieml_primer.ipynb"
    assert kernels["kernelspecs"]["python3"]["spec"]["argv"][0] == sys.executable
    assert (tmp_path / "mine" / names[0]).read_text() == "my edits"


def test_a_clone_gets_no_second_file_of_settings():
    assert copy_notebooks(notebook_folder()) == (0, len(find_notebooks()))


def test_a_file_is_no_folder_for_the_notebooks(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["lab", str(tmp_path / "file")]) == 1
    assert "is a file" in capsys.readouterr().err
