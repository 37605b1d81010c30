"""The API reference: a page for each public module, from the docstrings of its public names."""

import importlib
import inspect
import re
from functools import cached_property
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import ieml
from ieml.compendium.site._markdown import render
from ieml.compendium.site._sources import Page, Sources


def public_names() -> dict[str, list[str]]:
    """The public names of each public module."""
    modules = ["ieml", *(f"ieml.{name}" for name in ieml._SUBPACKAGES)]
    return {module: list(importlib.import_module(module).__all__) for module in modules}


def add_api(sources: Sources) -> list[Page]:
    """Write the reference's pages, and return them."""
    pages = []
    for module, names in public_names().items():
        members = {name: getattr(importlib.import_module(module), name) for name in names}
        classes = {name: _own_members(m) for name, m in members.items() if inspect.isclass(m)}
        functions = [name for name in names if name not in classes]
        text = render("api.rst", module=module, classes=classes, functions=functions)
        pages.append(sources.add_page(Page(f"api/{module}", module), ".rst", text))
    return pages


def _own_members(cls: type) -> dict[str, str]:
    """Map a class's public members to "method" or "property", without those of scikit-learn."""
    kinds = {}
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        is_ours = owner.__module__.startswith("ieml.")
        # scikit-learn adds methods such as set_fit_request to our classes themselves.
        if name.startswith("_") or name.endswith("_request") or not is_ours:
            continue
        member = getattr(cls, name)
        if isinstance(member, property | cached_property):
            kinds[name] = "property"
        elif inspect.isfunction(member) or inspect.ismethod(member):
            kinds[name] = "method"
    return kinds


def link_names(app: Sphinx, document: nodes.document) -> None:
    """Link the public names in the manual's list of them, on Sphinx's event "doctree-read"."""
    if app.env.docname != "manual/api":
        return
    targets = {}
    for module, names in public_names().items():
        for name in names:
            targets[name] = targets[f"{module}.{name}"] = f"{module}.{name}"
    for code in list(document.findall(nodes.literal)):
        if code.astext() in targets and isinstance(code.parent, nodes.paragraph):
            target = targets[code.astext()]
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            code.parent.replace(code, link)
            link.append(code)


def keep_equations(
    app: Sphinx, kind: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """Protect the equations of a docstring, on Sphinx's event "autodoc-process-docstring".

    Our equations are plain text, so that `help` shows them well. Sphinx would join their lines, and
    read ``|x|`` as a command. An indented block is an equation if a blank line parts it from
    unindented text; the description of a parameter follows its name directly.
    """
    marked: list[str] = []
    in_block = False
    for line in lines:
        after_paragraph = len(marked) > 1 and not marked[-1] and marked[-2][:1].strip()
        if line.startswith(" ") and after_paragraph:
            in_block = True
            if not marked[-2].endswith("::"):
                marked += [".. code-block:: text", ""]
        elif line[:1].strip():
            in_block = False
        is_code = in_block or line.startswith((">>>", "..."))
        marked.append(line if is_code else _escape_bars(line))
    lines[:] = marked


def _escape_bars(line: str) -> str:
    return re.sub(r"``.*?``|\|", lambda match: r"\|" if match[0] == "|" else match[0], line)


def use_dashes(app: Sphinx, kind: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Replace the two hyphens that Sphinx puts between a parameter and its description."""
    lines[:] = [re.sub(r"(?<=[*)]) --(?= |$)", " –", line, count=1) for line in lines]
