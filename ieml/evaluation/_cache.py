"""Finished cells of a comparison, kept as JSON under a digest of all that shaped them."""

import functools
import hashlib
import json
import platform
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np
import pandas as pd

from ieml._files import write_text

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


@functools.cache
def code_version() -> str:
    """A digest of this package's source and of the versions of what it computes with."""
    digest = hashlib.sha256(platform.python_version().encode())
    for name in ("numba", "numpy", "scikit-learn", "scipy"):
        digest.update(metadata.version(name).encode())
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def fingerprint(*things: Any) -> str:
    """A digest of estimators, functions or data that changes when their code does."""
    return joblib.hash([code_version(), _describe(things, ())])


def _describe(thing: Any, parents: tuple[int, ...]) -> Any:
    """Reduce an object to plain values. Pickling would record a class's name, not its code."""
    if id(thing) in parents:
        return None
    inner = functools.partial(_describe, parents=(*parents, id(thing)))
    if isinstance(thing, np.ndarray):
        if thing.dtype == object:
            return repr(thing.tolist())
        return joblib.hash(np.ascontiguousarray(thing))
    if isinstance(thing, pd.DataFrame):
        return inner(
            [[name, str(column.dtype), column.to_numpy()] for name, column in thing.items()]
        )
    if thing is None or isinstance(thing, str | bytes | int | float):
        return repr(thing)
    if isinstance(thing, list | tuple):
        return [inner(item) for item in thing]
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, dict):
        return [[repr(key), inner(value)] for key, value in thing.items()]
    if isinstance(thing, functools.partial):
        return inner([thing.func, thing.args, thing.keywords])
    if isinstance(thing, property):
        return inner(thing.fget)
    if isinstance(thing, staticmethod | classmethod):
        return inner(thing.__func__)
    if isinstance(thing, ModuleType):
        return [thing.__name__, _release(thing.__name__) or _source(thing)]
    if isinstance(thing, CodeType):
        return inner([thing.co_code, thing.co_consts, thing.co_names])
    if isinstance(thing, type | FunctionType):
        release = _release(thing.__module__)
        return [thing.__module__, thing.__qualname__, release or inner(_parts(thing))]
    if hasattr(thing, "get_params"):
        return inner([type(thing), thing.get_params(deep=False)])
    try:
        return [inner(type(thing)), joblib.hash(thing)]
    except Exception:  # whatever cannot be pickled, such as a lock or an open file
        return inner(type(thing))


def _parts(code: type | FunctionType) -> list:
    """What a user's own class or function is made of, and the globals that it reads."""
    if isinstance(code, type):
        hidden = ("_abc_impl", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__")
        return [code.__bases__, {k: v for k, v in vars(code).items() if k not in hidden}]
    closure = [cell.cell_contents for cell in code.__closure__ or ()]
    used = {name: code.__globals__.get(name) for name in _names(code.__code__)}
    return [code.__code__, code.__defaults__, code.__kwdefaults__, closure, used]


def _names(code: CodeType) -> list[str]:
    nested = [name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c)]
    return [*code.co_names, *nested]


def _release(module_name: str) -> str | None:
    """The version of an installed library, or None for the user's own code."""
    name = (module_name or "").partition(".")[0]
    if name == "ieml" or name in sys.stdlib_module_names:
        return "covered by code_version"
    package = sys.modules.get(name)
    file = getattr(package, "__file__", None) or ""
    if name != "__main__" and file.startswith(_LIBRARY_FOLDERS):
        return str(getattr(package, "__version__", None) or _source(sys.modules[module_name]))
    return None


def _source(module: ModuleType) -> str:
    file = Path(getattr(module, "__file__", None) or "")
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def read_cell(file: Path) -> list[dict] | None:
    """A cell's rows, or None if it is absent or damaged."""
    try:
        rows = json.loads(file.read_text("utf-8"))
    except (OSError, ValueError):
        return None
    return rows if isinstance(rows, list) and all(isinstance(r, dict) for r in rows) else None


def write_cell(file: Path, rows: list[dict]) -> None:
    """Keep a finished cell."""
    file.parent.mkdir(parents=True, exist_ok=True)
    write_text(file, json.dumps(rows))
