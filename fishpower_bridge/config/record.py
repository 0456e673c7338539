"""What a run records of its settings."""

from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any, get_args, get_origin

from ..expressions.condition import Condition
from ..expressions.tree import Node
from ..models.formula.terms import Formula
from ..reading.source import ResultFolder, Source
from .keys import Section, keys_of


def as_written(value: Any) -> Any:
    """Settings as plain data, defaults included, for the record of a run."""
    if isinstance(value, Formula | Node | ResultFolder):
        return str(value)
    if isinstance(value, Condition):
        return value.text
    if isinstance(value, Section):
        value = value.as_applied()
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
    elif isinstance(value, ResultFolder):
        yield value.record
    elif is_dataclass(value) and not isinstance(value, Formula | Condition | Node):
        yield from sources(tuple(getattr(value, f.name) for f in fields(value)))
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from sources(item)


def with_defaults(settings: Any, kind: Any) -> Any:
    """Add the keys that an earlier release did not have, so that they are not listed as changes."""
    if isinstance(settings, list):
        return [with_defaults(item, kind) for item in settings]
    if not isinstance(settings, dict):
        return settings
    if get_origin(kind) is dict:
        return {name: with_defaults(item, get_args(kind)[1]) for name, item in settings.items()}
    if not is_dataclass(kind):
        return with_defaults(settings, get_args(kind)[0]) if get_args(kind) else settings
    filled = dict(settings)
    for key in keys_of(kind):
        if key.name in settings:
            filled[key.name] = with_defaults(settings[key.name], key.type)
        elif key.default_factory is not MISSING:
            filled[key.name] = with_defaults(as_written(key.default_factory()), key.type)
        elif key.default not in (MISSING, None, (), ""):
            filled[key.name] = as_written(key.default)
    return filled


def flattened(value: Any, prefix: str = "") -> dict[str, Any]:
    """Recorded settings or inputs, by their dotted keys."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        if all("sha256" in item for item in value):
            return {
                item["file"]: f"{item['bytes']:,} bytes, sha256 {item['sha256'][:12]}"
                for item in value
            }
        value = {str(i): item for i, item in enumerate(value, 1)}
    if not isinstance(value, dict):
        return {prefix.rstrip("."): value}
    return {
        k: v for key, item in value.items() for k, v in flattened(item, f"{prefix}{key}.").items()
    }
