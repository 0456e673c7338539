"""The functions in a formula that make a factor or a curve."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...expressions.evaluate import Evaluator
from ...expressions.functions import arguments
from ...expressions.tree import Node
from ...expressions.values import Unfit, spelt
from .terms import FUNCTIONS, Option, Variable

_MAX_BASIS_SIZE = 100
AS_FACTOR = ("factor", "as.factor", "as.character")
# R's other arguments, as they are written where they only spell out the default.
_DEFAULTS = {
    "factor": {"ordered": "FALSE", "exclude": "NA"},
    "poly": {"coefs": "NULL", "simple": "FALSE"},
    "bs": {"df": "NULL", "knots": "NULL", "intercept": "FALSE"},
    "ns": {"df": "NULL", "knots": "NULL", "intercept": "FALSE"},
}


def read_variable(node: Node) -> Variable:
    function = node.operation
    node = without_defaults(node, _DEFAULTS.get(function, {}))
    if function in AS_FACTOR and len(node.operands) == 1:
        inner = _value(_without(node, AS_FACTOR), may_be_logged=False)
        return replace(inner, function="factor", is_factor=True)
    if function not in FUNCTIONS or function == "factor":
        return _value(node)
    (_, first), *others = named_arguments(node)
    options = _options(function, others)
    if function != "relevel":
        return replace(read_number(first), function=function, options=options)
    if not options:
        raise Unfit("relevel() needs its reference level, as in relevel(area, ref = '7a').")
    inner = _value(_without(first, AS_FACTOR), may_be_logged=False)
    return replace(inner, function=function, options=options, is_factor=True)


def named_arguments(node: Node) -> list[tuple[str, Node]]:
    return list(zip(node.names or ("",) * len(node.operands), node.operands, strict=True))


def without_defaults(node: Node, defaults: Mapping[str, str]) -> Node:
    """The call without the arguments that are written as in `defaults`."""
    kept = [
        (name, operand)
        for name, operand in named_arguments(node)
        if {"T": "TRUE", "F": "FALSE"}.get(str(operand), str(operand)) != defaults.get(name)
    ]
    if len(kept) == len(node.operands):
        return node
    names = tuple(name for name, _ in kept)
    return replace(node, operands=tuple(n for _, n in kept), names=names if any(names) else ())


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


def read_number(node: Node) -> Variable:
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
            raise Unfit(
                f"{function}() takes only these arguments: {', '.join(['a column', *keys])}."
            )
        given[key] = _option(key, constants(key, node))
    if "df" in given and "knots" in given:
        raise Unfit(
            f"{function}() takes df or knots, not both. R ignores df when knots are given, so "
            "leave df out."
        )
    return tuple((key, given[key]) for key in keys if key in given and given[key] != 0)


def constants(key: str, node: Node) -> list[Any]:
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
            raise Unfit("raw must be TRUE or FALSE.")
        case "basis" if value in ("harmonics", "powers"):
            return str(value)
        case "basis":
            raise Unfit("basis must be 'harmonics' or 'powers'.")
        case "period":
            return read_period(value)
    return read_size(key, value, _MAX_BASIS_SIZE)


def _is_number(value: object) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def read_period(value: Any) -> float:
    if not (_is_number(value) and 1e-6 <= value <= 1e9):
        raise Unfit("period must be a number above 0, from 0.000001 to 1,000,000,000.")
    return int(value) if value.is_integer() else value


def read_size(key: str, value: Any, most: int) -> int:
    if not (_is_number(value) and value.is_integer() and 1 <= value <= most):
        raise Unfit(f"{key} must be a whole number from 1 to {most:,}.")
    return int(value)
