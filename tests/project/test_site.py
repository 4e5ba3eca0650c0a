"""The manual builds as a site that is complete and needs no network."""

import inspect
import os
import re
import subprocess
import sys
from html import unescape
from pathlib import Path

import pytest

import railcore as rc
from tests.project.test_reference import CLASSES, FUNCTIONS, members

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def build(folder):
    """The build is strict, so it fails on a broken link or a page outside the navigation."""
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    environment = os.environ | {"RUN_NOTEBOOKS": "false"}  # test_notebooks.py runs them
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {
        page.relative_to(folder).as_posix(): page.read_text(encoding="utf-8")
        for page in folder.rglob("*.html")
    }


def words(text):
    return " ".join(re.findall(r"\w+", text))


def shown(html):
    return words(unescape(re.sub(r"<[^>]*>", " ", html)))


# One test, so that the site is built once however the tests are shared among processes.
def test_the_site(tmp_path):
    site = build(tmp_path)
    assert "make demo" in shown(site["index.html"])
    for notebook in (ROOT / "docs" / "notebooks").glob("*.ipynb"):
        assert "import railcore as rc" in shown(site[f"notebooks/{notebook.stem}.html"])
        assert (tmp_path / "notebooks" / notebook.name).exists()

    loaded = r'<(?:script|link|img)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)'
    assert re.findall(loaded, "".join(site.values())) == []

    reference = "".join(html for name, html in site.items() if name.startswith("reference/"))
    _, *parts = re.split(r'<h[23] id="railcore\.([\w.]+)"', reference)
    public = [f"{name}.{member}" for name in CLASSES for member in members(getattr(rc, name))]
    assert sorted(parts[::2]) == sorted([*rc.__all__, *public])

    sections = dict(zip(parts[::2], map(shown, parts[1::2]), strict=True))
    for name in FUNCTIONS:
        arguments = inspect.getdoc(getattr(rc, name)).partition("Args:")[2]
        for description in re.split(r"\n    \**\w+: ", arguments)[1:]:
            assert words(description) in sections[name], name
    assert "gap float default 0 0001" in sections["assign"]
