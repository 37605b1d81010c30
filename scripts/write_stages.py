"""Write ``dvc.yaml``: a stage for each notebook, depending on just the modules that it uses."""

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import yaml

from ieml._files import write_text
from ieml.compendium._notebooks import declared_parameters, find_notebooks

ROOT = Path(__file__).parents[1]
_HEADER = "# Written by `python -m scripts.write_stages`, which `make figures` runs.\n"
_OWN_FOLDERS = {"04_pulse_features_network": ["workflow"], "07_your_own_data": ["model"]}
_RUNNER = "from ieml.compendium._runner import run_notebook"


def _file_of(module: str) -> Path | None:
    path = ROOT.joinpath(*module.split("."))
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


def _imports(source: str) -> Iterator[tuple[str, str]]:
    """Yield (module, name) for each import from the package, those inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import) and any(a.name.split(".")[0] == "ieml" for a in node.names):
            raise ValueError("Write `from ieml... import name`, so that its module can be traced.")
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "ieml":
            yield from ((str(node.module), alias.name) for alias in node.names)


def _definer(module: str, name: str) -> Path:
    """The file that defines a name. An ``__init__`` only passes names on, so look through it."""
    file = _file_of(f"{module}.{name}") or _file_of(module)
    if file is None:
        raise ValueError(f"There is no module {module}.")
    if file.name == "__init__.py":
        for origin, exported in _imports(file.read_text("utf-8")):
            if exported == name:
                return _definer(origin, name)
    return file


def used_files(source: str) -> list[str]:
    """The package's files that some code needs: modules, their imports, and their registries."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        for file in {_definer(*item) for item in _imports(waiting.pop())} - found:
            found.add(file)
            if file.name != "__init__.py":
                waiting.append(text := file.read_text("utf-8"))
                found |= {r for r in file.parent.glob("registries/*") if f'"{r.stem}"' in text}
    return sorted(file.relative_to(ROOT).as_posix() for file in found)


def _stage(notebook: Path, settings: dict[str, Any]) -> dict[str, Any]:
    stem = notebook.stem
    code = [c.source for c in nbformat.read(notebook, as_version=4).cells if c.cell_type == "code"]
    # Git versions the outputs. `persist` stops DVC from deleting them ahead of a run that may fail.
    kept = {"cache": False, "persist": True}
    outputs = ["figures", "tables", "about.json", notebook.name]
    if any(".claims(" in source for source in code):
        outputs.append("claims.csv")
    outputs += _OWN_FOLDERS.get(stem, [])
    return {
        "cmd": f"ieml reproduce {stem} --params params.yaml --out results --no-report",
        "deps": [
            f"notebooks/{notebook.name}",
            "requirements.lock",
            *used_files("\n".join([*code, _RUNNER])),
        ],
        "params": [key for key in settings if key in (stem, *declared_parameters(notebook))],
        "outs": [{f"results/{stem}/{name}": dict(kept)} for name in outputs],
        "metrics": [{f"results/{stem}/metrics.json": dict(kept)}],
    }


def stages_text() -> str:
    """What ``dvc.yaml`` should hold."""
    settings = yaml.safe_load((ROOT / "params.yaml").read_text("utf-8"))
    stages = {notebook.stem: _stage(notebook, settings) for notebook in find_notebooks()}
    return _HEADER + yaml.safe_dump({"stages": stages}, sort_keys=False, width=120)


if __name__ == "__main__":
    write_text(ROOT / "dvc.yaml", stages_text())
