"""Imports go one way, and a step can be added without touching the rest."""

import ast
import re
from pathlib import Path

import fishpower_bridge

PACKAGE = Path(fishpower_bridge.__file__).parent
# Each layer may import its own packages and those of the layers before it.
LAYERS = [
    {"reading"},
    {"expressions"},
    {"models"},
    {"config", "logbook", "steps", "formats", "report", "rbridge"},
    {"results"},
    {"workflow"},
    {"starter", "simulate"},
    {"cli"},
]


def imports(path):
    """The first part of the name of each of our modules that this one imports."""
    parts = path.relative_to(PACKAGE).parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            yield (node.module or node.names[0].name).partition(".")[0]


def test_no_package_imports_a_later_one():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set().union(*LAYERS)
    against = {
        (path.relative_to(PACKAGE).as_posix(), name)
        for i, layer in enumerate(LAYERS)
        for package in layer
        for path in (PACKAGE / package).rglob("*.py")
        for name in imports(path)
        if any(name in later for later in LAYERS[i + 1 :])
    }
    # R is started to find a table inside a list or an S4 object.
    assert against == {("reading/r_data.py", "rbridge")}


def test_a_step_that_no_other_needs_is_named_only_in_its_folder_and_the_list():
    # Stock Synthesis has a kind of index called depletion, which is not this step.
    step = re.compile(r"\.depletion\b|\[depletion\]|\bDepletion\b")
    naming = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "depletion" and step.search(path.read_text("utf-8"))
    }
    # The package also offers its method as a public function.
    assert naming == {"steps/registry.py", "__init__.py"}
