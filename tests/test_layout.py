"""Imports point only up the list of folders, form no circle, and are plain to see."""

import ast
import importlib
import inspect
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import bayesfish as bf
from bayesfish.core.kinds import MODELS

ORDER = (
    "data equations population classical inference reporting core advice models assess batch cli"
)
RANK = {name: place for place, name in enumerate(ORDER.split())}
PACKAGE = Path(bf.__file__).parent
EXPORTS = ("__init__", "__main__", "rules")
# The standard library's names that only look private.
STANDARD = {"_replace", "_fields", "_asdict", "_getframe", "_exit"}


def folder_of(module):
    """Return a module's folder. Each model is one, and so is each module beside the folders."""
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[0] == "models" else 1])


SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_text())
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(tree):
    """Give all that is imported from the package: in functions and for annotations too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "Imports are absolute."
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (prefix + name.name for name in node.names)
            yield from (name for name in names if name.startswith("bayesfish."))


def against_the_order(module, tree):
    own = folder_of(module)
    for name in imports(tree):
        other = folder_of(name)
        ours, theirs = (RANK.get(x.partition(".")[0], -1) for x in (own, other))
        is_sibling = theirs == ours == RANK["models"] and other not in (own, "models.common")
        if theirs > ours or is_sibling or (own == "inference" and 0 <= theirs < ours):
            yield name


def circle_in(sources):
    """Return some modules that import each other, other than `Model` and `Fit`."""
    sources = {name.removesuffix(".__init__"): tree for name, tree in sources.items()}
    needs = {
        name: {x if x in sources else x.rpartition(".")[0] for x in imports(tree)}
        for name, tree in sources.items()
    }
    needs.get("bayesfish.core.model", set()).discard("bayesfish.core.fit")
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def tricks_in(tree):
    """Give the means by which code can hide an import or an argument from readers and tools."""
    names = (getattr(x, "id", None) or getattr(x, "attr", None) for x in ast.walk(tree))
    return set(names) & {"import_module", "__import__", "_getframe", "locals", "exec"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in STANDARD


def defined(tree):
    """Give the names that classes define, in their bodies or on `self`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) == "self")
        for member in node.body if isinstance(node, ast.ClassDef) else ():
            targets = getattr(member, "targets", [getattr(member, "target", None)])
            yield getattr(member, "name", "")
            yield from (x.id for x in targets if isinstance(x, ast.Name))


def foreign_privates(module, tree, own):
    """Give the private attributes that the folder does not define, and private imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in own:
            yield node.attr
    for name in imports(tree):
        if is_private(name.rpartition(".")[2]) and folder_of(name) != folder_of(module):
            yield name


def names_in(folder):
    return {x for name, tree in SOURCES.items() if folder_of(name) == folder for x in defined(tree)}


def test_the_folders_are_those_of_the_list():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(RANK)
    inside = {path.stem for path in (PACKAGE / "models").glob("[!_]*")}
    assert inside == {kind.replace("-", "_") for kind in MODELS} | {"common"}


def test_imports_point_up():
    modules = (name for name in SOURCES if folder_of(name) not in EXPORTS)
    assert not [(x, found) for x in modules for found in against_the_order(x, SOURCES[x])]


def test_there_is_no_circle():
    assert not circle_in(SOURCES)


def test_nothing_is_hidden():
    assert {name: found for name, tree in SOURCES.items() if (found := tricks_in(tree))} == {
        "bayesfish.errors": {"_getframe"},  # points a warning at the user's line
        "bayesfish.inference.operations": {"exec"},  # writes a loop for Numba
        "bayesfish.inference.stack": {"import_module"},  # silences a notice of ArviZ
    }


def test_starting_up_loads_no_slow_library():
    code = "import sys, bayesfish.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    slow = {"pymc", "pytensor", "numba", "arviz", "xarray", "matplotlib", "scipy.optimize"}
    assert "bayesfish.models.length_weight" in loaded
    assert not slow & set(loaded)


def test_no_folder_uses_anothers_private_names():
    own = {folder: names_in(folder) for folder in set(map(folder_of, SOURCES))}
    assert not [
        (name, found)
        for name, tree in SOURCES.items()
        for found in foreign_privates(name, tree, own[folder_of(name)])
    ]


def test_no_class_shares_a_private_name_with_a_parent_in_another_folder():
    for name, tree in SOURCES.items():
        for node in (x for x in tree.body if isinstance(x, ast.ClassDef)):
            cls = getattr(importlib.import_module(name), node.name)
            for parent in cls.__mro__[1:]:
                module = parent.__module__
                if module.startswith("bayesfish.") and folder_of(module) != folder_of(name):
                    shared = set(defined(node)) & set(defined(ast.parse(inspect.getsource(parent))))
                    assert not set(filter(is_private, shared)), (cls, parent)


def test_nothing_outside_the_models_asks_for_a_models_class():
    classes = {model.__name__ for model in MODELS.values()}
    for name, tree in SOURCES.items():
        for node in ast.walk(tree):
            is_test = isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "isinstance",
                "issubclass",
            )
            if is_test or isinstance(node, ast.Compare):
                assert not classes & {x.id for x in ast.walk(node) if isinstance(x, ast.Name)}, name


@pytest.mark.parametrize("model", MODELS.values())
def test_a_model_has_one_ancestor_and_its_equations_apart_from_the_samplers_coordinates(model):
    assert model.__bases__ == (bf.Model,)
    if model.graph:
        own = SOURCES[model.__module__].body
        graph = ast.unparse(first := next(x for x in own if isinstance(x, ast.FunctionDef)))
        assert first.name == "graph"
    else:
        graph = ast.unparse(SOURCES[model.__module__.removesuffix("model") + "graph"])
    assert not any(word in graph for word in ("reparameterise", "coordinate", "'guide_"))


def test_the_searches_find_what_they_look_for():
    code = "import bayesfish.cli\ndef f(fit):\n from bayesfish import assess, data\n fit._tree"
    code += "\nfrom bayesfish.core.fit import _summarise\nimport bayesfish.models.growth.design"
    tree, module = ast.parse(code), "bayesfish.models.depletion"
    assert set(map(folder_of, against_the_order(module, tree))) == {
        "cli",
        "assess",
        "models.growth",
    }
    found = foreign_privates(module, tree, names_in("models.depletion"))
    assert set(found) == {"_tree", "bayesfish.core.fit._summarise"}
    assert "data" in map(folder_of, against_the_order("bayesfish.inference.priors", tree))
    one = "if TYPE_CHECKING:\n from bayesfish.data.b import B"
    other = "def f():\n from bayesfish.data import a\n return locals()"
    pair = {"bayesfish.data.a": ast.parse(one), "bayesfish.data.b": ast.parse(other)}
    assert circle_in(pair) == set(pair)
    assert tricks_in(ast.parse(other)) == {"locals"}
