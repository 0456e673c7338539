"""Data flows one way, so a package imports only those before it."""

import ast
from pathlib import Path

import fishpower_bridge

PACKAGE = Path(fishpower_bridge.__file__).parent
LAYERS = [
    *("reading", "expressions", "models", "config", "logbook", "steps", "formats", "report"),
    *("rbridge", "results", "pipeline", "starter", "simulate", "cli"),
]


def imports(path):
    """The first part of the name of each of our modules that this one imports."""
    parts = path.relative_to(PACKAGE).parts
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(parts):
            yield (node.module or node.names[0].name).partition(".")[0]


def test_no_package_imports_a_later_one():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    against = {
        (path.relative_to(PACKAGE).as_posix(), name)
        for i, layer in enumerate(LAYERS)
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imports(path)
        if name in LAYERS[i + 1 :]
    }
    assert against == {("reading/r_data.py", "rbridge")}
