"""The commands for the notebooks and the public data. Each imports only what it needs."""

import argparse
import sys
from pathlib import Path
from typing import Any

_LAB_FOLDER = Path("notebooks")  # where `ieml lab` puts its copies by default


def reproduce(arguments: argparse.Namespace) -> None:
    """Run the notebooks and build the site of their results."""
    from ieml.compendium import _notebooks
    from ieml.compendium._runner import run_notebooks
    from ieml.compendium.site import build_site, check_stem

    notebooks = _notebooks.find_notebooks(arguments.notebooks)
    if not arguments.no_report:
        for notebook in notebooks:
            check_stem(notebook.stem)
    settings = {}
    if arguments.params:
        settings = _notebooks.read_settings(_find_settings(arguments.params), notebooks)
    changes = dict(map(_parse_setting, arguments.set))
    declared = {path: _notebooks.declared_parameters(path) for path in notebooks}
    known = sorted({name for names in declared.values() for name in names})
    _notebooks.check_parameters("This run", changes, known)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ValueError(f"--jobs must be at least 1, got {arguments.jobs}.")
    parameters = {}
    for path, names in declared.items():
        own_changes = {name: value for name, value in changes.items() if name in names}
        parameters[path] = settings.get(path.stem, {}) | own_changes
    for notebook in notebooks:
        print(_say_which_copy(notebook), file=sys.stderr)
    run_notebooks(parameters, arguments.out, arguments.jobs)
    if not arguments.no_report:
        front_page = build_site(arguments.out, arguments.out, _notebooks.find_checkout())
        print(f"Report: {front_page}")


def _find_settings(file: Path) -> Path:
    """Without a clone, ``params.yaml`` means the copy from `ieml lab`, or else the built-in one."""
    from ieml.compendium._notebooks import SETTINGS_FILE, published_settings

    if file.exists():
        return file
    if file != Path(SETTINGS_FILE):
        raise FileNotFoundError(f"There is no file {file}.")
    copy = _LAB_FOLDER / SETTINGS_FILE
    found = copy if copy.is_file() else published_settings()
    which = copy if found == copy else "the built-in one, with the published settings"
    print(f"There is no {file} in this folder. Using {which}.", file=sys.stderr)
    return found


def _say_which_copy(notebook: Path) -> str:
    """Name the notebook that will run, and any edited copy nearby that will not."""
    from ieml.compendium._notebooks import find_checkout, is_built_in

    if not is_built_in(notebook):
        return f"Running {notebook}. As in Jupyter, its relative paths start at its own folder."
    if find_checkout() is None:
        lines = [f"Running the packaged copy of {notebook.name}."]
    else:
        lines = [f"Running {notebook}."]
    for copy in (Path(notebook.name), _LAB_FOLDER / notebook.name):
        if copy.is_file() and copy.read_bytes() != notebook.read_bytes():
            command = f"ieml reproduce {copy.as_posix()}"
            lines.append(f"  Your copy, {copy}, differs from it. To run yours: {command}")
    return "\n".join(lines)


def _parse_setting(text: str) -> tuple[str, Any]:
    import yaml

    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes NAME=VALUE, got {text!r}.")
    try:
        return name, yaml.safe_load(value)
    except yaml.YAMLError as error:
        raise ValueError(f"The value in --set {text} is not valid YAML.") from error


def lab(arguments: argparse.Namespace) -> None:
    """Open the notebooks in JupyterLab."""
    from ieml.compendium._lab import copy_notebooks, open_lab

    copied, kept = copy_notebooks(arguments.folder)
    print(f"{arguments.folder}: {copied} files copied, {kept} already there.", flush=True)
    open_lab(arguments.folder, not arguments.no_browser, arguments.ip, arguments.port)


def fetch(arguments: argparse.Namespace) -> None:
    """List or download the public data sets."""
    from ieml.datasets._catalog import SOURCES, fetch, find_source
    from ieml.datasets._download import cache_folder

    if not arguments.datasets:
        if arguments.subject:
            raise ValueError("--subject needs the name of a data set.")
        print(f"{'Data set':<17}{'Subjects':<10}{'Licence':<32}Size")
        for source in SOURCES:
            print(f"{source.name:<17}{len(source.subjects):<10}{source.licence:<32}{source.size}")
        print(f"\nCache: {cache_folder()}")
    for source in [find_source(name) for name in arguments.datasets]:
        print(f"{source.name} ({source.size}). Licence: {source.licence}. Cite: {source.citation}")
        files = fetch(source.name, arguments.subject)
        if files:
            print(f"{len(files)} files checked, in {cache_folder() / source.name}")
        else:
            print("It is built in, and needs no download.")
