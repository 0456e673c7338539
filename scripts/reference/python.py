"""The public Python interface, from its docstrings."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import fishpower_bridge as fp
from fishpower_bridge.steps.index.standardise import Standardisation

from .markdown import code, prose, table

SOURCE = "the docstrings of the public functions"
_INTRODUCTION = """\
These names are the public interface of `fishpower_bridge`. Submodules, and names that start with an
underscore, may change. [Use Python](../from-python.md) has examples."""
_METHODS = {
    fp.Results: ("write", "plot"),
    Standardisation: ("predict",),
}


def page() -> Iterator[str]:
    yield from ("# Python functions", _INTRODUCTION)
    for name, thing in public().items():
        yield f"## {name}"
        if inspect.isfunction(thing):
            yield f"```text\n{name}({', '.join(_arguments(thing))})\n```"
        yield from _described(thing)


def public() -> dict[str, Any]:
    """What the package exports, and the methods of what `run` and `standardise` return."""
    named = {name: getattr(fp, name) for name in ("run", "Results", "standardise")}
    named |= {"Standardisation": Standardisation} | {name: getattr(fp, name) for name in fp.__all__}
    found = {}
    for name, thing in named.items():
        found[name] = thing
        found |= {f"{name}.{method}": getattr(thing, method) for method in _METHODS.get(thing, ())}
    return found


def entries(thing: Any) -> dict[str, str]:
    """What its docstring lists under Args or Attributes."""
    listed = re.search(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", inspect.getdoc(thing), re.M)
    pairs = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", listed[1] if listed else "", re.M)
    return {name: prose(text) for name, text in pairs}


def parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def _arguments(function: Callable[..., Any]) -> Iterator[str]:
    previous = None
    for parameter in parameters(function):
        if parameter.kind is parameter.KEYWORD_ONLY is not previous:
            yield "*"
        previous, default = parameter.kind, parameter.default
        shown = "..." if inspect.isfunction(default) else repr(default)
        yield parameter.name if default is parameter.empty else f"{parameter.name}={shown}"


def _described(thing: Any) -> Iterator[str]:
    for paragraph in inspect.getdoc(thing).split("\n\n"):
        heading, _, rest = paragraph.partition(":\n")
        if heading == "Args":
            yield table(["Argument", "Meaning"], ([code(k), v] for k, v in entries(thing).items()))
        elif heading == "Attributes":
            rows = entries(thing) | _properties(thing)
            yield table(["Attribute", "Meaning"], ([code(k), v] for k, v in rows.items()))
        else:
            yield f"**Returns.** {prose(rest)}" if heading == "Returns" else prose(paragraph)


def _properties(kind: type) -> dict[str, str]:
    return {
        name: prose(member.__doc__)
        for name, member in vars(kind).items()
        if isinstance(member, property | cached_property) and member.__doc__ and name[0] != "_"
    }
