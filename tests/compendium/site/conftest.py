"""Two sites, each built once: that of a clone, and that of an installed wheel."""

import json
import shutil

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output, new_raw_cell

from tests.compendium.site.pages import FLAWED, ROOT, SAMPLE, Site, png, write_run


def copy_as_sample_run(stem, out):
    """A published run under the sample's name. Running the notebook would take much longer."""
    shutil.copytree(ROOT / "results" / stem, out / stem)
    about = out / stem / "about.json"
    about.write_text(json.dumps(json.loads(about.read_bytes()) | {"data": SAMPLE}))


def tagged(source, tag, outputs=()):
    return new_code_cell(source, metadata={"tags": [tag]}, outputs=list(outputs))


def shows(data):
    return new_code_cell("show()", outputs=[new_output("display_data", data)])


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """The site of this checkout, after a run of one notebook on the sample and one of a user's."""
    out = tmp_path_factory.mktemp("clone")
    copy_as_sample_run("03_sparse_quantization", out)
    text = "# My study\n\nOf zebrafish. See [the glossary](../docs/glossary.md#rejection)."
    write_run(out, "mine", [new_markdown_cell(text)])
    return Site.build(out, out, ROOT)


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """A site without a clone, of one paper's notebook on the sample and of a user's notebooks."""
    out = tmp_path_factory.mktemp("wheel")
    copy_as_sample_run("03_sparse_quantization", out)

    printed = new_output("stream", name="stdout", text="<answer>")
    tidy = [
        new_markdown_cell("# A *tidy* <notebook> | $5\n\n[Down](#Fig.-1:-the-field)"),
        tagged("size = 1", "parameters"),
        tagged("# Parameters\nsize = 2", "injected-parameters"),
        tagged("first", "hide-input"),
        tagged("second", "hide-input", [printed]),
        tagged("third", "hide-input"),
        new_code_cell("teaches"),
        new_markdown_cell("## Fig. 1: the *field*\n\n$\\frac{1}{2}$ costs $5 or $6.\n\n$$x^2$$"),
    ]
    write_run(out, "tidy", tidy, {"data": "*my* <b>data</b> | [x](y)"})

    ran = out / "it-ran"
    code = f"open({str(ran)!r}, 'w').close()"
    modules = tmp_path_factory.mktemp("modules")
    (modules / "users_module.py").write_text(code)
    directive = "```{eval-rst}\n.. automodule:: users_module\n```"
    pasted = new_markdown_cell("![pasted](attachment:image.png)")
    pasted["attachments"] = {"image.png": {"image/png": png("red")}}
    flawed = [
        new_code_cell(code),
        new_markdown_cell("---\n\n#### Deep first\n\n---\n\n---\n\n> ---\n\n# Late title\n\n---"),
        new_markdown_cell("Under\nlined\n===\n\n### Same\n\n### Same\n\n#\n\n[^1] {ref}`x`"),
        new_markdown_cell("[gone](gone.md) [lost](#Nowhere) [out](../../) [next](tidy.ipynb) []()"),
        new_markdown_cell("![absent](absent.png) ![remote](http://127.0.0.1:9/a.png) $\\frac{$"),
        new_markdown_cell(directive),
        pasted,
        new_raw_cell("raw"),
        shows({"text/markdown": f"# Shown\n\n{directive}"}),
        shows({"application/vnd.jupyter.widget-view+json": {}, "text/plain": "a slider"}),
        shows({"image/png": png("blue")}),
        shows({"image/svg+xml": '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'}),
        shows({"text/latex": "$\\displaystyle y^2$"}),
    ]
    settings = {
        "mystnb": {"execution_mode": "force"},
        "kernelspec": {"name": "python3", "display_name": "Python 3"},
    }
    folder = write_run(out, FLAWED, flawed, metadata=settings)
    (folder / "claims.csv").write_text("patient,amount\n1,2\n")
    write_run(out, "empty", [])
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(modules)
        return Site.build(out, out, None)
