"""Reading mgcv's `s()`, `te()` and `ti()`."""

from dataclasses import replace
from typing import Any

from ...errors import listing, suggest
from ...expressions.tree import Node
from ...expressions.values import Unfit
from .calls import (
    constants,
    named_arguments,
    read_number,
    read_period,
    read_size,
    read_variable,
    without_defaults,
)
from .terms import BASES, CUBIC_BASES, DEFAULT_BASIS, Smooth, Variable

_MAX_SIZE, _MAX_ORDER = 1_000, 5
_KEYS = ("bs", "k", "m", "d", "by", "id", "period")
# mgcv's arguments, as they are written where they only spell out the default.
_DEFAULTS = {
    **dict.fromkeys(("by", "d"), "NA"),
    **dict.fromkeys(("xt", "id", "sp", "pc", "mc"), "NULL"),
    "fx": "FALSE",
    "np": "TRUE",
}
_NEAREST_BASIS = {
    **dict.fromkeys(("ps", "bs", "ad"), "cr"),
    **dict.fromkeys(("gp", "sos", "so"), "tp"),
    "cp": "cc",
    "sz": "fs",
}


def read_smooth(node: Node) -> Smooth:
    kind = node.operation
    listed, given = _arguments(without_defaults(node, _DEFAULTS))
    d = _dimensions(kind, len(listed), given.get("d"))

    def each(key: str) -> list[Any]:
        return _for_each_margin(key, constants(key, given[key]) if key in given else [None], d)

    bs = tuple(_basis(kind, name, size) for name, size in zip(each("bs"), d, strict=True))
    k = tuple(None if v in (None, -1) else read_size("k", v, _MAX_SIZE) for v in each("k"))
    periods = [None if value is None else read_period(value) for value in each("period")]
    if any(periods) and "cc" not in bs:
        raise Unfit("period needs a cyclic basis. Add bs = 'cc'.")
    period = tuple(p if basis == "cc" else None for p, basis in zip(periods, bs, strict=True))
    by = _unexpanded(given["by"]) if "by" in given else None
    if bs == ("fs",):
        listed, by = _split_off_factor(listed, by)
        d = (len(listed),)
    bases = [basis for basis, size in zip(bs, d, strict=True) for _ in range(size)]
    variables = [
        _unexpanded(operand) if basis == "re" else read_number(operand)
        for operand, basis in zip(listed, bases, strict=True)
    ]
    m = tuple(map(_order, _orders(kind, given.get("m"), d), bs, d))
    shared = bs == ("fs",) or bool(by and "id" in given)
    return Smooth(kind, tuple(variables), bs, k, period, m, d, by, shared)


def smoothness_id(node: Node) -> str | None:
    """The `id` by which mgcv gives several smooths one smoothing parameter."""
    given = dict(named_arguments(without_defaults(node, _DEFAULTS)))
    return str(given["id"]).strip("'") if "id" in given else None


def default_order(variables: int) -> int:
    """A thin plate spline's `m`: the lowest that gives a visibly smooth surface."""
    return (variables + 1) // 2 + 1


def _arguments(node: Node) -> tuple[list[Node], dict[str, Node]]:
    kind = node.operation
    listed = [operand for name, operand in named_arguments(node) if not name]
    given = {name: operand for name, operand in named_arguments(node) if name}
    if "df" in given or "fx" in given or any(n.operation == "number" for n in listed):
        raise Unfit(
            f"{kind}() chooses its own smoothness, up to k. For a curve with fixed degrees of "
            "freedom, write ns(depth, 4)."
        )
    keys = [key for key in _KEYS if key != "d" or kind != "s"]
    if unknown := sorted(given.keys() - set(keys)):
        raise Unfit(
            f"{kind}() takes columns, {listing(keys, len(keys))}. It cannot be fitted with "
            f"{listing(f'{key} = {given[key]}' for key in unknown)}, and without that it is a "
            "different model."
        )
    if len(listed) + len(given) < len(node.operands):
        raise Unfit(f"{node} has an argument twice. Keep one.")
    if not listed:
        raise Unfit(f"{kind}() needs a column.")
    return listed, given


def _dimensions(kind: str, variables: int, node: Node | None) -> tuple[int, ...]:
    if node is None:
        return (variables,) if kind == "s" else (1,) * variables
    d = tuple(read_size("d", value, variables) for value in constants("d", node))
    if sum(d) != variables:
        raise Unfit(
            f"d must add up to the number of columns, {variables}, as in "
            "te(lon, lat, year, d = c(2, 1))."
        )
    return d


def _for_each_margin(key: str, values: list[Any], d: tuple[int, ...]) -> list[Any]:
    if len(values) not in (1, len(d)):
        others = f", or one for each of the {len(d)} margins" * (len(d) > 1)
        raise Unfit(f"{key} takes one value{others}.")
    return values * (len(d) // len(values))


def _basis(kind: str, written: object, variables: int) -> str:
    name = DEFAULT_BASIS[kind] if written is None else str(written)
    if name in _NEAREST_BASIS:
        raise Unfit(
            f"bs cannot be '{name}'. The nearest is bs = '{_NEAREST_BASIS[name]}', which is a "
            "different model."
        )
    if name not in BASES:
        raise Unfit(f"bs cannot be '{name}'. {suggest(name, BASES)}")
    if name == "fs" and kind != "s":
        raise Unfit("bs = 'fs' goes in s(), as in s(depth, vessel, bs = 'fs').")
    if variables == 1 or name not in CUBIC_BASES:
        return name
    if kind == "s" or name == "cc":
        raise Unfit(f"bs = '{name}' is for one column. For a surface, use te(), or bs = 'tp'.")
    return "tp"  # as in mgcv


def _split_off_factor(listed: list[Node], by: Variable | None) -> tuple[list[Node], Variable]:
    """The factor of an "fs" smooth is the column that is written as one, or else the last."""
    if by or len(listed) < 2:
        raise Unfit("bs = 'fs' takes numbers and then a factor, as in s(depth, vessel, bs = 'fs').")
    factor = next((node for node in listed if _unexpanded(node).is_factor), listed[-1])
    others = [node for node in listed if node is not factor]
    return others, replace(_unexpanded(factor), is_factor=True)


def _orders(kind: str, node: Node | None, d: tuple[int, ...]) -> list[list[Any]]:
    """Each margin's `m`, as it is written."""
    if node is None:
        return [[] for _ in d]
    if node.operation == "list":
        return _for_each_margin("m", [constants("m", operand) for operand in node.operands], d)
    values = constants("m", node)
    return _for_each_margin("m", [values] if kind == "s" else [[v] for v in values], d)


def _order(values: list[Any], basis: str, variables: int) -> tuple[float, ...] | None:
    """The order of the penalised derivatives, and a Duchon spline's s; None for the default."""
    if all(value is None for value in values):
        return None
    order = read_size("m", values[0], _MAX_ORDER)
    if basis == "ds":
        return _duchon_order(order, values[1:], variables)
    if basis in (*CUBIC_BASES, "re"):
        if values != [2]:
            raise Unfit(f"mgcv ignores m for bs = '{basis}'. Leave it out, which changes nothing.")
        return None
    if values[1:]:
        raise Unfit(f"m takes one value for bs = '{basis}'. For Duchon's two, write bs = 'ds'.")
    if 2 * order <= variables:
        raise Unfit(
            f"a thin plate spline of {variables} columns has no m = {order}, so mgcv fits m = "
            f"{default_order(variables)}. Write that to fit the same model. For a penalty on the "
            f"slope, write bs = 'ds', m = c(1, {(variables - 1) / 2:g})."
        )
    return None if order == default_order(variables) else (order,)


def _duchon_order(order: int, rest: list[Any], variables: int) -> tuple[float, ...] | None:
    s, *more = rest or [0.0]
    if more or not (isinstance(s, float) and abs(s) < variables / 2 and (2 * s).is_integer()):
        raise Unfit(
            f"for bs = 'ds', m is c(order, s), where s is a multiple of 0.5 between "
            f"-{variables / 2:g} and {variables / 2:g}."
        )
    if order + s <= variables / 2:
        raise Unfit(
            "this Duchon spline is not continuous. mgcv fits "
            f"m = c({order}, {(variables + 1) / 2 - order:g}) in its place, so write that."
        )
    return None if (order, s) == (2, 0) else (order, int(s) if s.is_integer() else s)


def _unexpanded(node: Node) -> Variable:
    variable = read_variable(node)
    if variable.function and not variable.is_factor:
        raise Unfit(f"{node} cannot go inside a smooth. Give the column itself.")
    return variable
