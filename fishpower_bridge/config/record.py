"""What a run records of its settings."""

from collections.abc import Iterator
from dataclasses import Field, fields, is_dataclass
from typing import Any

from ..expressions.condition import Condition
from ..expressions.tree import Node
from ..models.formula.terms import Formula
from ..reading.source import Source
from .keys import keys_of


def as_written(value: Any) -> Any:
    """Settings as plain data, defaults included, for the record of a run."""
    if isinstance(value, Formula | Node):
        return str(value)
    if isinstance(value, Condition):
        return value.text
    if is_dataclass(value):
        plain = [(key, as_written(getattr(value, key.name))) for key in keys_of(type(value))]
        return {key.name: item for key, item in plain if not _says_nothing(key, item)}
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    return [as_written(item) for item in value] if isinstance(value, tuple) else value


def _says_nothing(key: Field[Any], item: Any) -> bool:
    """An empty list says something where it overrides a default, as habitat = [] does."""
    return key.default is not None if item == [] else item in (None, {}, "")


def sources(value: Any) -> Iterator[Source]:
    """Every input file that the settings name."""
    if isinstance(value, Source):
        yield value
    elif is_dataclass(value) and not isinstance(value, Formula | Condition | Node):
        yield from sources(tuple(getattr(value, f.name) for f in fields(value)))
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from sources(item)
