"""TOML values as the types that the keys declare."""

import datetime
import math
import sys
import types
import typing
from dataclasses import MISSING, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from ..arrays import label
from ..errors import InputError, blaming, suggest
from ..expressions.condition import Condition, parse_condition
from ..expressions.evaluate import parse_expression
from ..expressions.tree import Node
from ..models.formula.terms import Formula
from ..reading.source import ResultFolder, Source
from ..roles import role_or_name
from .analysis import Analysis
from .formulas import Names
from .keys import Column, Range, Section, keys_of
from .mapping import Frame

_TYPE_NAMES = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
}


class Reader:
    """Turns TOML values into the types that the settings declare."""

    def __init__(self, folder: Path, names: Names) -> None:
        self.folder, self.names = folder, names

    def read(self, value: Any, kind: Any, key: str) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin in (types.UnionType, typing.Union):
            options = [option for option in arguments if option is not type(None)]
            return self.read(value, _option_for(value, options), key)
        if origin is Annotated:
            return _within(self.read(value, arguments[0], key), arguments[1], key)
        if origin is Literal:
            text = self.read(value, str, key)
            if text.strip().lower() not in arguments:
                raise InputError(f"{_name(key)} cannot be '{text}'. {suggest(text, arguments)}")
            return text.strip().lower()
        if origin is tuple:
            return self.sequence(value, arguments, key)
        if origin is dict:
            pairs = _table(value, key).items()
            return {
                self.read(k, arguments[0], key): self.read(v, arguments[1], f"{key}.{k}")
                for k, v in pairs
            }
        if kind in (Formula, Condition, Node):
            return self.expression(self.read(value, str, key), kind, key)
        if kind is Column:
            return role_or_name(self.read(value, str, key), self.names.roles)
        if kind is ResultFolder:
            return ResultFolder(self.read(value, str, key), self.folder)
        if kind is Source:
            return self.source(value, key)
        return self.section(value, kind, key) if is_dataclass(kind) else _scalar(value, kind, key)

    def source(self, value: Any, key: str) -> Source:
        table = {"file": value} if isinstance(value, str | Frame) else _table(value, key)
        if isinstance(frame := table.get("file"), Frame):
            source = self.section(table | {"file": frame.name}, Source, key)
            return replace(source, _frame=frame.data)
        return replace(self.section(table, Source, key), _folder=self.folder)

    def sequence(self, value: Any, kinds: tuple[Any, ...], key: str) -> tuple[Any, ...]:
        items = value if isinstance(value, list) else [value]
        if kinds[-1] is ...:
            kinds = kinds[:1] * len(items)
        if len(items) != len(kinds):
            raise InputError(
                f"{_name(key)} takes {len(kinds)} values in brackets, as [first, last]."
            )
        return tuple(self.read(item, kind, key) for item, kind in zip(items, kinds, strict=True))

    def expression(self, text: str, kind: type, key: str) -> Formula | Condition | Node:
        with blaming(_name(key)):
            if kind is Condition:
                return parse_condition(text)
            return parse_expression(text) if kind is Node else self.names.formula(text)

    def section(self, value: Any, kind: Any, key: str) -> Any:
        table, known = _table(value, key), {f.name: f for f in keys_of(kind)}
        if unknown := [name for name in table if name not in known]:
            raise _unknown_key(unknown[0], key, list(known))
        for name, declared in known.items():
            if name not in table and declared.default is declared.default_factory is MISSING:
                raise InputError(
                    f"[{key}] needs {name} = .... `fishpower init FILE` writes an example."
                )
        prefix = f"{key}." if key else ""
        section = kind(**{n: self.read(v, known[n].type, prefix + n) for n, v in table.items()})
        if isinstance(section, Section):
            section.check()
        return section


def _option_for(value: Any, options: list[Any]) -> Any:
    return next((o for o in options if (get_origin(o) or o) is type(value)), options[0])


def _name(key: str) -> str:
    section, _, last = key.rpartition(".")
    return f"[{section}] {last}" if section else last


def _unknown_key(name: str, section: str, known: list[str]) -> InputError:
    hint, homes = suggest(name, known), []
    for declared in keys_of(Analysis):
        kind = next(iter(get_args(declared.type)), declared.type)
        if is_dataclass(kind) and name in [f.name for f in keys_of(kind)] and "Perhaps" not in hint:
            homes.append(f"[{declared.name}]")
    hint = f"It belongs under {' or '.join(homes)}." if homes else hint
    return InputError(f"unknown key '{name}'{f' in [{section}]' if section else ''}. {hint}")


def _table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{_name(key)} must be a section or a table, as {{ key = value }}.")
    return value


def _scalar(value: Any, kind: type, key: str) -> Any:
    is_number = type(value) in (int, float) and abs(value) <= sys.float_info.max
    if kind is str and is_number:
        return label(value)  # vessel 26, or the code -9
    if kind is str and isinstance(value, datetime.date):
        return value.isoformat()  # TOML has dates, which need no quotes
    if is_number and (kind is float or (kind is int and value % 1 == 0)):
        return kind(value)
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{_name(key)} holds a NUL character. Type the text again.")
    if type(value) is int and not is_number:
        raise InputError(f"{_name(key)} is too large a number. Correct it.")
    if kind in (str, bool) and isinstance(value, kind):
        return value
    raise InputError(f"{_name(key)} must be {_TYPE_NAMES[kind]}, not {value!r}.")


def _within(value: float, allowed: Range, key: str) -> float:
    if not allowed.low <= value <= allowed.high:
        low = "above 0" if 0 < allowed.low < 1e-9 else f"at least {allowed.low:g}"
        span = low if math.isinf(allowed.high) else f"from {allowed.low:g} to {allowed.high:g}"
        raise InputError(f"{_name(key)} must be {span}, not {value:g}. {allowed.advice}".strip())
    return value
