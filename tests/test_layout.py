"""Imports point only up the list of folders, but for one-line hand-overs such as `Fit.report`."""

import ast
from pathlib import Path

import pytest

import bayesfish as bf

ORDER = [
    "data",
    "equations",
    "classical",
    "inference",
    "models",
    "advice",
    "reporting",
    "batch",
    "cli",
]
PACKAGE = Path(bf.__file__).parent


def folders_used(node):
    """Give the folder of each import that runs, outside a hand-over."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) and len(node.body) == 3:
        return
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        paths = [f"{prefix}{name.name}.".split(".") for name in node.names]
        yield from (path[1] for path in paths if path[0] == "bayesfish" and path[1] in ORDER)
    for child in ast.iter_child_nodes(node):
        yield from folders_used(child)


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_up(folder):
    allowed = set(ORDER[: ORDER.index(folder) + 1])
    for path in (PACKAGE / folder).rglob("*.py"):
        assert set(folders_used(ast.parse(path.read_text()))) <= allowed, path


def test_modules_beside_the_folders_use_none_of_them():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)
    for path in PACKAGE.glob("*.py"):
        if path.stem not in ("__init__", "__main__", "rules"):  # these only export
            assert not set(folders_used(ast.parse(path.read_text()))), path


def test_the_search_sees_each_form_of_import():
    code = "import bayesfish.cli\ndef f():\n from bayesfish import advice, data"
    assert list(folders_used(ast.parse(code))) == ["cli", "advice", "data"]
