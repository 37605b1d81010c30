"""Opening the notebooks in JupyterLab."""

import os
from pathlib import Path

from ieml._files import replacing
from ieml.compendium._kernel import own_kernel
from ieml.compendium._notebooks import find_notebooks, notebook_folder, published_settings


def copy_notebooks(folder: Path) -> tuple[int, int]:
    """Put the notebooks and ``params.yaml`` into a folder, unless it has files of those names.

    Returns how many files were copied, and how many were left alone.
    """
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; name a folder for the notebooks.")
    folder.mkdir(parents=True, exist_ok=True)
    files = find_notebooks()
    if folder.resolve() != notebook_folder().resolve():  # a clone has the settings one level up
        files.append(published_settings())
    missing = [path for path in files if not os.path.lexists(folder / path.name)]
    for path in missing:
        with replacing(folder / path.name) as scratch:
            scratch.write_bytes(path.read_bytes())
    return len(missing), len(files) - len(missing)


def open_lab(folder: Path, browser: bool, ip: str | None, port: int | None) -> None:
    """Serve JupyterLab on a folder, starting at the primer, until the user stops it."""
    from jupyterlab.labapp import LabApp

    primer = find_notebooks()[0]
    options = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{primer.name}",
    ]
    if not browser:
        options.append("--no-browser")
    if ip is not None:
        options.append(f"--ip={ip}")
    if port is not None:
        options.append(f"--port={port}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        options.append("--allow-root")
    with own_kernel():
        LabApp.launch_instance(options)
