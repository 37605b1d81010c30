"""Filling the templates of a self-contained HTML page, such as the report of ``ieml compare``."""

import base64
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ieml.compendium"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render_page(template: str, **values: Any) -> str:
    """Fill a template. Values are escaped, so that text stays text."""
    return _TEMPLATES.get_template(template).render(**values)


def data_uri(content: bytes, media_type: str = "image/png") -> str:
    """Encode an image as a data URI, so that the page needs no second file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
