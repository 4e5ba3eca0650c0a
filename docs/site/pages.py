"""MkDocs hooks that make pages of the README, the contributor's guide and the notebooks.

Links in the sources are written to work in the repository. Those to files that have another place
on the site are rewritten here.
"""

import json
import posixpath
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbclient import NotebookClient
from plotly.offline import get_plotlyjs

ROOT = Path(__file__).parents[2]
PAGES_OF_ROOT_FILES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
ROOT_FILES_OF_PAGES = {page: name for name, page in PAGES_OF_ROOT_FILES.items()}
RELATIVE_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
FIGURE = "application/vnd.plotly.v1+json"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(path: str, content: str) -> None:
        files.append(File.generated(config, path, content=content))

    for name, page in PAGES_OF_ROOT_FILES.items():
        add(page, (ROOT / name).read_text(encoding="utf-8"))
    for path in sorted((ROOT / "docs" / "notebooks").glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if config.extra["run_notebooks"]:
            NotebookClient(notebook, timeout=300).execute()
        add(f"notebooks/{path.stem}.md", "\n\n".join(_blocks(notebook, path.name)))
    add("notebooks/plotly.min.js", get_plotlyjs())
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    uri = page.file.src_uri
    source_folder = posixpath.dirname(ROOT_FILES_OF_PAGES.get(uri, f"docs/{uri}"))

    def on_site(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(source_folder, link[0]))
        target = PAGES_OF_ROOT_FILES.get(path) or posixpath.relpath(path, "docs")
        return posixpath.relpath(re.sub(r"\.ipynb$", ".md", target), posixpath.dirname(uri) or ".")

    return RELATIVE_LINK.sub(on_site, markdown)


def _blocks(notebook: nbformat.NotebookNode, name: str) -> Iterator[str]:
    for number, cell in enumerate(notebook.cells):
        if cell.cell_type == "code":
            yield f"```python\n{cell.source}\n```"
            yield from (f'<div class="output">{_html(output)}</div>' for output in cell.outputs)
        else:
            yield cell.source
        if number == 0:
            yield f'<p><a href="{name}" download>Download this notebook</a> to run it yourself.</p>'
            yield '<script src="plotly.min.js"></script>'


def _html(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {"text/plain": output.get("text")})
    if FIGURE in data:
        figure = json.dumps({**data[FIGURE], "config": {"responsive": True}}).replace(
            "<", r"\u003c"
        )
        place = "document.currentScript.previousElementSibling"
        return f"<div></div><script>Plotly.newPlot({place}, {figure})</script>"
    if "text/html" in data:
        return str(data["text/html"]).replace(' border="1"', "")
    return f"<pre>{escape(data['text/plain'])}</pre>"
