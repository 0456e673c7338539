"""The functions in a formula that make a factor, a curve or a smooth."""

import math
from dataclasses import replace
from typing import Any

from ...errors import listing, suggest
from ...expressions.evaluate import Evaluator
from ...expressions.functions import arguments
from ...expressions.tree import Node
from ...expressions.values import Unfit, spelt
from .terms import BASES, DEFAULT_BASIS, FUNCTIONS, Option, Smooth, Variable

_MAX_BASIS_SIZE = 100
_MAX_SMOOTH_SIZE = 1_000
_AS_FACTOR = ("factor", "as.factor", "as.character")
_NEAREST_BASIS = {
    **dict.fromkeys(("cs", "ps", "bs", "ad"), "bs = 'cr'"),
    **dict.fromkeys(("ts", "ds", "gp", "sos", "so"), "bs = 'tp'"),
    "cp": "bs = 'cc'",
    "fs": "a curve for each level, with by =",
}


def read_variable(node: Node) -> Variable:
    function = node.operation
    if function in _AS_FACTOR and len(node.operands) == 1:
        inner = _value(_without(node, _AS_FACTOR), may_be_logged=False)
        return replace(inner, function="factor", is_factor=True)
    if function not in FUNCTIONS or function == "factor":
        return _value(node)
    (_, first), *others = _named(node)
    options = _options(function, others)
    if function != "relevel":
        return replace(_number(first), function=function, options=options)
    if not options:
        raise Unfit("relevel() needs its reference level, as in relevel(area, ref = '7a').")
    inner = _value(_without(first, _AS_FACTOR), may_be_logged=False)
    return replace(inner, function=function, options=options, is_factor=True)


def _named(node: Node) -> list[tuple[str, Node]]:
    return list(zip(node.names or ("",) * len(node.operands), node.operands, strict=True))


def _without(node: Node, functions: tuple[str, ...]) -> Node:
    is_wrapped = node.operation in functions and len(node.operands) == 1
    return _without(node.operands[0], functions) if is_wrapped else node


def _value(node: Node, may_be_logged: bool = True) -> Variable:
    match node:
        case Node("column", value=name):
            return Variable(name)
        case Node("log", (Node("column", value=name),)) if may_be_logged:
            return Variable(name, logged=True)
    if node.is_call and node.operation != "c":
        list(arguments(node))  # an unknown function is the likelier fault
    if not node.columns:
        raise Unfit(f"{node} names no column. Put a column name with spaces in `backticks`.")
    return Variable.computed(node)


def _number(node: Node) -> Variable:
    """Read a numeric variable. Inside a curve, year and month are numbers already."""
    plain = _without(node, ("as.numeric", "as.character", "I"))
    if node.operation in ("factor", "as.factor", "cut", "relevel"):
        raise Unfit(f"a curve needs numbers, and {node} is a factor.")
    return _value(plain if plain.is_leaf else node)


def _options(function: str, listed: list[tuple[str, Node]]) -> tuple[tuple[str, Option], ...]:
    keys = FUNCTIONS[function]
    given: dict[str, Option] = {}
    for name, node in sorted(listed, key=lambda argument: not argument[0]):
        if function == "poly" and node.columns:
            raise Unfit("poly() takes one column. For a surface, write poly(x, 2) * poly(y, 2).")
        key = name or next((key for key in keys if key not in given), "")
        if key not in keys or key in given or (not name and "knots" in key):
            raise Unfit(f"{function}() takes {', '.join(['a column', *keys])}, no more.")
        given[key] = _option(key, _constants(key, node))
    if "df" in given and "knots" in given:
        raise Unfit(f"{function}() takes df or knots. R ignores df beside knots: leave it out.")
    return tuple((key, given[key]) for key in keys if key in given and given[key] != 0)


def _constants(key: str, node: Node) -> list[Any]:
    if node.columns:
        raise Unfit(f"write out the value of {key}, in place of {node}.")
    return Evaluator({}, 1, []).vector(node)


def _option(key: str, values: list[Any]) -> Option:
    if "knots" in key:
        sizes = range(1, _MAX_BASIS_SIZE) if key == "knots" else [2]
        if len(values) not in sizes or not all(map(_is_number, values)):
            raise Unfit(f"{key} must be numbers, as c(50, 200).")
        return tuple(values)
    value = values[0] if len(values) == 1 else None
    match key:
        case "ref" if isinstance(value, str | bool):
            return spelt(value)
        case "ref":
            raise Unfit(
                "give ref in quotes, as ref = '2005'. To R, a number is a level's position."
            )
        case "raw" if isinstance(value, bool):
            return int(value)
        case "raw":
            raise Unfit("raw is TRUE or FALSE.")
        case "basis" if value in ("harmonics", "powers"):
            return str(value)
        case "basis":
            raise Unfit("basis is 'harmonics' or 'powers'.")
        case "period":
            return _period(value)
    return _size(key, value, _MAX_BASIS_SIZE)


def _is_number(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _period(value: Any) -> float:
    if not (_is_number(value) and value > 0):
        raise Unfit("period must be a number above 0.")
    return int(value) if value.is_integer() else value


def _size(key: str, value: Any, most: int) -> int:
    if not (_is_number(value) and value.is_integer() and 1 <= value <= most):
        raise Unfit(f"{key} must be a whole number from 1 to {most:,}.")
    return int(value)


def read_smooth(node: Node) -> Smooth:
    kind = node.operation
    listed = [operand for name, operand in _named(node) if not name]
    given = {name: operand for name, operand in _named(node) if name}
    if "df" in given or "fx" in given or any(n.operation == "number" for n in listed):
        raise Unfit(
            f"{kind}() chooses its own smoothness, up to k. For a curve with fixed degrees of "
            "freedom, write ns(depth, 4)."
        )
    if unknown := sorted(given.keys() - {"bs", "k", "by", "period"}):
        raise Unfit(f"{kind}() takes columns, bs, k, by and period. Leave out {listing(unknown)}.")
    if len(listed) + len(given) < len(node.operands):
        raise Unfit(f"{node} has an argument twice. Keep one.")
    if not listed:
        raise Unfit(f"{kind}() needs a column.")
    margins = 1 if kind == "s" else len(listed)

    def each(key: str) -> list[Any]:
        values = _constants(key, given[key]) if key in given else [None]
        if len(values) not in (1, margins):
            raise Unfit(
                f"{key} takes one value{'' if kind == 's' else ', or one for each column'}."
            )
        return values * (margins // len(values))

    bs = tuple(_basis(DEFAULT_BASIS[kind] if value is None else str(value)) for value in each("bs"))
    k = tuple(None if v in (None, -1) else _size("k", v, _MAX_SMOOTH_SIZE) for v in each("k"))
    periods = [None if value is None else _period(value) for value in each("period")]
    if any(periods) and "cc" not in bs:
        raise Unfit("period needs a cyclic basis. Add bs = 'cc'.")
    if len(listed) > margins and bs[0] in ("cr", "cc"):
        raise Unfit(f"bs = '{bs[0]}' is for one column. For a surface, use te(), or leave bs out.")
    bases = bs * (len(listed) // margins)
    variables = [
        _unexpanded(operand) if basis == "re" else _number(operand)
        for operand, basis in zip(listed, bases, strict=True)
    ]
    period = tuple(p if basis == "cc" else None for p, basis in zip(periods, bs, strict=True))
    by = _unexpanded(given["by"]) if "by" in given else None
    return Smooth(kind, tuple(variables), bs, k, period, by)


def _unexpanded(node: Node) -> Variable:
    variable = read_variable(node)
    if variable.function and not variable.is_factor:
        raise Unfit(f"{node} cannot go inside a smooth. Give the column itself.")
    return variable


def _basis(name: str) -> str:
    if name not in BASES:
        nearest = _NEAREST_BASIS.get(name)
        advice = f"The nearest is {nearest}." if nearest else suggest(name, BASES)
        raise Unfit(f"bs cannot be '{name}'. {advice}")
    return name
