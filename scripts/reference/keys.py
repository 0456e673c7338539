"""The keys of an analysis file, from the dataclasses that declare them."""

import ast
import inspect
import json
from collections.abc import Iterator
from dataclasses import MISSING, Field, is_dataclass
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from fishpower_bridge.config.analysis import Analysis
from fishpower_bridge.config.keys import Column, Range, keys_of
from fishpower_bridge.expressions.condition import Condition
from fishpower_bridge.expressions.tree import Node
from fishpower_bridge.models.formula.terms import Formula
from fishpower_bridge.reading.source import ResultFolder, Source

from .markdown import code, either, prose, table

SOURCE = "the docstrings of the settings"
_INTRODUCTION = """\
This page lists every key of an [analysis file](../analysis-file.md). A key whose default is blank
has no effect until you set it.
The keys are [the same in R](../from-r.md#translate-this-manuals-settings-to-r)."""
_KINDS = {
    bool: "true or false",
    str: "text",
    int: "whole number",
    float: "number",
    Column: "column",
    Source: "[file](#any-file)",
    ResultFolder: "folder",
    Formula: "formula",
    Condition: "condition",
    Node: "expression",
}


def page() -> Iterator[str]:
    yield from ("# Keys of the analysis file", _INTRODUCTION)
    name, *sections = keys_of(Analysis)
    yield _table(Analysis, [name])
    listed: list[type] = []
    for section in sections:
        kind = _nested(section.type)
        is_named = get_origin(section.type) is dict and (kind or section.name == "fleets")
        yield f"## [{section.name}{'.NAME' if is_named else ''}]"
        if kind is None:
            yield prose(_docstrings(Analysis)[section.name])
        elif any(issubclass(other, kind) for other in listed):
            first, *_, last = keys_of(kind)
            yield prose(inspect.getdoc(kind) or "")
            yield f"It takes the keys above from `{first.name}` to `{last.name}`."
        else:
            listed.append(kind)
            yield from _section(kind, f"[{section.name}]")
    yield from ("## Any file", prose(inspect.getdoc(Source) or ""), _table(Source, _own(Source)))


def _section(kind: type, heading: str) -> Iterator[str]:
    yield prose(inspect.getdoc(kind) or "")
    keys = [key for key in keys_of(kind) if key not in keys_of(Source)]
    yield _table(kind, keys)
    if len(keys) < len(keys_of(kind)):
        yield "It also takes the reading options of [any file](#any-file), from `sheet` on."
    for key in keys:
        if inner := _nested(key.type):
            yield from (f"### {heading} {key.name}", _table(inner, keys_of(inner)))


def _own(kind: type) -> list[Field[Any]]:
    """Its keys, with those that it inherits last."""
    return sorted(keys_of(kind), key=lambda key: key.name not in kind.__annotations__)


def _table(kind: type, keys: list[Field[Any]]) -> str:
    rows = []
    for key in keys:
        meaning, _, default = prose(_docstrings(kind)[key.name]).partition(" Default: ")
        default = default.removesuffix(".") or _default(key)
        rows.append([code(key.name), _value(key.type), default, meaning])
    return table(["Key", "Value", "Default", "Meaning"], rows)


@cache
def _docstrings(kind: type) -> dict[str, str]:
    """The string under each field. Python does not keep these, so they are read from the source."""
    found = {}
    for owner in filter(is_dataclass, reversed(kind.__mro__)):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        for field, following in pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                found[field.target.id] = following.value.value
    return found


def _default(key: Field[Any]) -> str:
    if key.default is MISSING:
        return "required" if key.default_factory is MISSING else ""
    return "" if key.default in (None, (), "") else code(json.dumps(key.default))


def _nested(kind: Any) -> type | None:
    """The dataclass of settings that a value of this kind holds, if any."""
    if isinstance(kind, type) and is_dataclass(kind):
        return None if kind in _KINDS else kind
    return next(filter(None, map(_nested, get_args(kind))), None)


def _value(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return "; or ".join(_value(one) for one in arguments if one is not NoneType)
    if origin is Annotated:
        return f"{_value(arguments[0])} {_range(arguments[1])}"
    if origin is Literal:
        return either(code(json.dumps(choice)) for choice in arguments)
    if origin is tuple:
        return f"{'list' if arguments[1] is ... else 'pair'} ({_value(arguments[0])})"
    if origin is dict:
        names = f" with the keys {_value(arguments[0])}" * (get_origin(arguments[0]) is Literal)
        return f"table ({_value(arguments[1])}){names}"
    return _KINDS.get(kind, "keys below")


def _range(allowed: Range) -> str:
    low = "above 0" if 0 < allowed.low < 1e-9 else f"from {allowed.low:g}"
    return low if allowed.high == float("inf") else f"{low} to {allowed.high:g}"
