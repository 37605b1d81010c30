"""Configuring and running Sphinx."""

import gc
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.docutils import docutils_namespace, patch_docutils

import ieml
from ieml.compendium.site._api import keep_equations, link_names, use_dashes
from ieml.compendium.site._downloads import add_download_scripts
from ieml.compendium.site._links import Links
from ieml.compendium.site._search import CachedEnglish, SearchText
from ieml.compendium.site._sources import FILES, Sources

_HERE = Path(__file__).parent
# Before and after Sphinx's own handlers of an event, which have priority 500.
_EARLY = 400
_LATE = 600


def _configuration() -> dict[str, Any]:
    return {
        "project": "IEML compendium",
        "release": ieml.__version__,
        "extensions": [
            "myst_nb",
            "sphinx.ext.autodoc",
            "sphinx.ext.napoleon",
            "ieml.compendium.site._formulas",
        ],
        "exclude_patterns": [FILES],
        "smartquotes": False,  # it would turn a flag's two hyphens into a dash
        "highlight_language": "text",
        # Neither is a fault: code that does not fit its language is shown without colours, and a
        # docstring may list a reference that its text does not cite.
        "suppress_warnings": ["misc.highlighting_failure", "ref.footnote"],
        # Markdown as GitHub and Jupyter read it
        "myst_enable_extensions": ["dollarmath", "amsmath", "html_image", "tasklist"],
        "myst_disable_syntax": ["myst_role", "myst_target", "myst_line_comment", "front_matter"],
        "myst_fence_as_directive": ["math"],
        "myst_dmath_allow_labels": False,
        "myst_dmath_allow_digits": False,
        "myst_dmath_double_inline": True,
        "myst_all_links_external": True,  # _links.py resolves them
        "myst_update_mathjax": False,
        "nb_execution_mode": "off",
        "nb_render_markdown_format": "myst",
        # The API reference
        "default_role": "py:obj",
        "autodoc_typehints": "none",  # the docstrings give the types, with their shapes
        "napoleon_google_docstring": False,
        # These three keep names such as "classes_, class_order_" as the docstring has them.
        "napoleon_custom_sections": [("Attributes", "params_style")],
        "napoleon_use_param": False,
        "strip_signature_backslash": True,
        "napoleon_use_rtype": False,
        "toc_object_entries_show_parents": "hide",
        # The pages
        "html_theme": "sphinx_book_theme",
        "html_title": "IEML compendium",
        "html_math_renderer": "ziamath",
        "html_static_path": [str(_HERE / "static")],
        "templates_path": [str(_HERE / "theme")],
        "html_css_files": ["site.css"],
        "html_js_files": ["site.js"],
        "html_context": {"default_mode": "light"},  # the figures have a white background
        "html_theme_options": {
            "use_download_button": False,  # it would offer our prepared copy of a notebook
            "use_fullscreen_button": False,
            "navbar_persistent": [],  # a second search field, in a bar of its own
            "show_toc_level": 2,
            "footer_content_items": ["version.html"],
        },
        "html_copy_source": False,
        "html_use_index": False,
        "html_domain_indices": False,
        "html_show_search_summary": False,  # see _search.py
    }


class _PlainRules(SphinxTransform):
    """Allow a horizontal rule anywhere, as Markdown does and docutils does not."""

    default_priority = 10

    def apply(self, **kwargs: Any) -> None:
        for rule in list(self.document.findall(nodes.transition)):
            rule.replace_self(nodes.raw("", "<hr>", format="html"))


def run_sphinx(sources: Sources, site: Path, advance: Callable[[], object]) -> list[str]:
    """Build the sources into the folder ``site``, and return Sphinx's warnings.

    ``advance`` is called when a page has been read, and again when it is written.
    """
    warnings = io.StringIO()
    links = Links(sources)
    search_text = SearchText(sources)

    def add_navigation(app: Sphinx, name: str, template: str, context: Any, document: Any) -> None:
        context["navigation"] = sources.navigation
        if name.startswith("api/"):  # list a class's methods only while the class is in view
            context["theme_show_toc_level"] = 1

    with patch_docutils(), docutils_namespace(), _rare_garbage_collection():
        app = Sphinx(
            srcdir=sources.folder,
            confdir=None,
            outdir=site,
            doctreedir=site.with_name("doctrees"),
            buildername="html",
            confoverrides=_configuration(),
            status=None,
            warning=warnings,
        )
        app.add_transform(_PlainRules)
        app.add_search_language(CachedEnglish)
        app.connect("html-page-context", add_navigation, _EARLY)
        app.connect("autodoc-process-docstring", keep_equations, _EARLY)
        app.connect("autodoc-process-docstring", use_dashes, _LATE)
        app.connect("doctree-read", links.read, _EARLY)
        app.connect("doctree-read", link_names)
        app.connect("doctree-read", search_text.read)
        app.connect("doctree-resolved", links.resolve)
        for event in ("doctree-read", "doctree-resolved"):
            app.connect(event, lambda *_: advance())
        app.build()
    search_text.write(site)
    add_download_scripts(site)
    _remove_unused_files(site)
    without_colours = re.sub(r"\x1b\[[\d;]*m", "", warnings.getvalue())
    return without_colours.replace(f"{sources.folder}{os.sep}", "").splitlines()


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Sphinx makes millions of small objects. Scanning them as often as usual slows it by 10%."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _remove_unused_files(site: Path) -> None:
    """Drop what only Sphinx, a debugger or another language needs: about half of the theme."""
    for pattern in (".buildinfo", "objects.inv", "_static/**/*.map", "_static/locales/**/*.?o"):
        for file in site.glob(pattern):
            file.unlink()
