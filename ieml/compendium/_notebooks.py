"""Finding the notebooks, and the settings that each is to run with."""

import ast
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
import yaml
from IPython.core.inputtransformer2 import TransformerManager

OUTPUT_PARAMETER = "output_dir"
SETTINGS_FILE = "params.yaml"


def notebook_folder() -> Path:
    """The notebooks inside an installed wheel, or else those of the checkout."""
    package = Path(__file__).parents[1]
    shipped = package / "notebooks"
    return shipped if shipped.is_dir() else package.parent / "notebooks"


def find_checkout() -> Path | None:
    """The clone that the package runs from; None for an installed wheel."""
    parent = notebook_folder().parent
    return None if parent == Path(__file__).parents[1] else parent


def published_settings() -> Path:
    """The ``params.yaml`` that the published results were made with."""
    return (find_checkout() or notebook_folder()) / SETTINGS_FILE


def is_built_in(notebook: Path) -> bool:
    """Whether a notebook is one of the compendium's, and not a user's own or a copy."""
    return notebook.resolve().parent == notebook_folder().resolve()


def find_notebooks(names: Sequence[str] | None = None) -> list[Path]:
    """The notebooks with these paths, or the built-in ones with these stems or numbers.

    Without names, all the built-in notebooks.
    """
    built_in = sorted(notebook_folder().glob("[0-9]*.ipynb"))
    by_stem: dict[str, Path] = {}
    for name in names or ():
        for notebook in _find_by_name(name, built_in):
            earlier = by_stem.setdefault(notebook.stem, notebook)
            if earlier.resolve() != notebook.resolve():
                raise ValueError(
                    f"{earlier} and {notebook} have the same name, so the results of one would "
                    "replace those of the other. Rename one."
                )
    return list(by_stem.values()) or built_in


def _find_by_name(name: str, built_in: list[Path]) -> list[Path]:
    is_path = name.endswith(".ipynb")
    if is_path and Path(name).is_file():
        return [Path(name)]
    matches = [path for path in built_in if name in (path.stem, path.name, path.stem[:2])]
    if matches:
        return matches
    if is_path:
        raise FileNotFoundError(f"There is no file {name}.")
    stems = ", ".join(path.stem for path in built_in)
    raise ValueError(
        f"There is no notebook {name!r}; choose from {stems}, or give the path of an .ipynb file."
    )


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """Read a notebook, which must be valid and in Python."""
    try:
        notebook = nbformat.read(path, as_version=4)
        language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a Jupyter notebook: {error}") from error
    if not language.lower().startswith("python"):
        raise ValueError(f"{path} is a notebook in {language}, and only Python can be run.")
    return notebook


def declared_parameters(notebook: Path) -> list[str]:
    """The names that the cell tagged "parameters" assigns, except the output folder."""
    return [name for name in _assigned_names(notebook) if name != OUTPUT_PARAMETER]


def takes_output_folder(notebook: Path) -> bool:
    """Whether a notebook has the parameter that tells it where to write its results."""
    return OUTPUT_PARAMETER in _assigned_names(notebook)


def _assigned_names(notebook: Path) -> list[str]:
    cells = read_notebook(notebook).cells
    source = "\n".join(c.source for c in cells if "parameters" in c.metadata.get("tags", ()))
    try:
        # IPython's own syntax, such as %time, is first turned into Python.
        tree = ast.parse(TransformerManager().transform_cell(source))
    except SyntaxError as error:
        raise ValueError(f"The parameters cell of {notebook} is not valid: {error}") from error
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def read_settings(file: Path, notebooks: Sequence[Path] = ()) -> dict[str, dict[str, Any]]:
    """Map each notebook's stem to its settings in a file such as ``params.yaml``.

    A key named after a notebook holds that notebook's settings. Any other key goes to every
    notebook that declares it. The result covers the built-in notebooks, and ``notebooks``.
    """
    try:
        content = yaml.safe_load(file.read_bytes()) or {}
    except yaml.YAMLError as error:
        raise ValueError(f"{file} is not valid YAML in UTF-8 or UTF-16: {error}") from error
    if not isinstance(content, dict):
        raise ValueError(f"{file} must map names to settings.")
    declared = {path.stem: declared_parameters(path) for path in [*find_notebooks(), *notebooks]}
    # The file may also have settings for a notebook beside it that is not being run now.
    stems = {*declared, *(path.stem for path in file.parent.glob("*.ipynb"))}
    shared = {key: value for key, value in content.items() if key not in stems}
    for key in shared:
        if not any(key in names for names in declared.values()):
            raise ValueError(f"{file}: {key!r} is neither a notebook nor a notebook's parameter.")
    settings = {}
    for stem, names in declared.items():
        own = content.get(stem) or {}
        if not isinstance(own, dict):
            raise ValueError(f"{file}: {stem} must map parameters to values.")
        check_parameters(stem, own, names)
        settings[stem] = {key: value for key, value in shared.items() if key in names} | own
    return settings


def check_parameters(stem: str, given: dict[str, Any], declared: list[str]) -> None:
    """Raise an error for an unknown parameter, about which papermill would only warn."""
    unknown = [str(name) for name in given if name not in declared]
    if unknown:
        known = ", ".join(declared) or "none. They are declared in a cell tagged 'parameters'"
        raise ValueError(f"{stem} has no parameter {', '.join(unknown)}; it has {known}.")
