"""Making a notebook's download link save the file.

In a site opened from a folder, a browser ignores a link's ``download`` attribute, and shows the
notebook as text. It also forbids a script to read the file. So each notebook gets a script that
holds its text, which static/site.js loads when the link is clicked.
"""

import json
from pathlib import Path

from ieml._files import write_text


def add_download_scripts(site: Path) -> None:
    for notebook in site.glob("_downloads/*/*.ipynb"):
        text = notebook.read_bytes().decode("utf-8", errors="replace")
        script = f"saveFile({json.dumps(notebook.name)}, {json.dumps(text)});\n"
        write_text(notebook.with_name(f"{notebook.name}.js"), script)
