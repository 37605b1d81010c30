"""Reading headings from Markdown, and writing Markdown from templates."""

import re
from dataclasses import dataclass
from typing import Any

import jinja2
from markdown_it import MarkdownIt

_PARSER = MarkdownIt("commonmark").enable("table")


@dataclass(frozen=True)
class Heading:
    """A heading: its level, its Markdown, its plain text, and the lines that it occupies."""

    level: int
    source: str
    text: str
    lines: slice


def headings(markdown: str) -> list[Heading]:
    """The headings that start a section, so not those inside code, a list or a quotation."""
    tokens = _PARSER.parse(markdown)
    found = []
    for position, token in enumerate(tokens):
        if token.type == "heading_open" and token.level == 0 and token.map:
            content = tokens[position + 1]
            parts = [part for part in content.children or () if part.type != "html_inline"]
            text = "".join(" " if part.type == "softbreak" else part.content for part in parts)
            source = content.content.replace("\n", " ")
            found.append(Heading(int(token.tag[1]), source, text.strip(), slice(*token.map)))
    return found


def jupyter_anchor(heading: str) -> str:
    return heading.replace(" ", "-")


def github_anchor(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def escape(text: object) -> str:
    """Write plain text as one line of Markdown that shows exactly that text."""
    line = " ".join(str(text).split())
    # An underscore inside a word has no meaning, and is common in the names of subjects.
    line = re.sub(r"[\\`*\[\]<>|$&~{#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)
    # At the start of a line, these would begin a list or draw a rule.
    return re.sub(r"^(\d*)([-+.)])(?= |$|-)", r"\1\\\2", line)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ieml.compendium.site"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["md"] = escape


def render(template: str, **values: Any) -> str:
    """Fill a template. It must pass any text from a notebook through the filter ``md``."""
    text = _TEMPLATES.get_template(template).render(**values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"
