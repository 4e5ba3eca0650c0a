"""Imports point one way, counting those inside functions and those made only for types."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "src" / "railcore"


def import_graph(package):
    """The modules of `package` that each of its modules imports."""
    sources = sorted([*package.rglob("*.py"), *package.rglob("*.pyi")])
    paths = {_name(path, package): path for path in sources}
    return {name: set(_imports(name, path, paths)) & paths.keys() for name, path in paths.items()}


def circle_in(graph):
    """One circle, in which each module imports the next, or nothing."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def _name(path, package):
    return ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def _imports(name, path, modules):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    if "." not in name:
        # The top package lists its public names for type checkers, and loads each when asked.
        tree.body = [node for node in tree.body if not _is_for_types(node)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = name if path.stem == "__init__" else name.rpartition(".")[0]
            source = resolve_name("." * node.level + (node.module or ""), home)
            for alias in node.names:
                yield module if (module := f"{source}.{alias.name}") in modules else source


def _is_for_types(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def test_no_modules_import_one_another():
    graph = import_graph(PACKAGE)
    assert "railcore.assignment.result" in graph["railcore.assignment.assign"]
    circle = circle_in(graph)
    assert not circle, " imports ".join(circle)


@pytest.mark.parametrize(
    "source",
    [
        "import rail.page",
        "from rail import page",
        "from rail.page import draw",
        "from . import page",
        "from .page import draw",
        "def report():\n    from rail.page import draw",
        "if TYPE_CHECKING:\n    from rail.page import Page",
    ],
)
def test_a_circle_is_found_however_it_is_written(tmp_path, source):
    package = tmp_path / "rail"
    package.mkdir()
    (package / "page.py").write_text("from rail.result import Result")
    (package / "result.py").write_text(source)
    assert set(circle_in(import_graph(package))) == {"rail.page", "rail.result"}
