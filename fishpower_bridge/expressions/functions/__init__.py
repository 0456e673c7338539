"""The functions that an expression may call, under R's names and with R's arguments."""

import inspect
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from ...errors import suggest
from ..tree import Node
from ..values import Numbers, Unfit
from . import calendar, factors, maths, texts

# Those that give a list, such as the breaks for cut(), and no value for each record.
VECTORS: dict[str, Callable[..., Any]] = maths.VECTORS
FUNCTIONS: dict[str, Callable[..., Any]] = (
    maths.FUNCTIONS | factors.FUNCTIONS | texts.FUNCTIONS | calendar.FUNCTIONS | VECTORS
)
_INSTEAD = {
    **dict.fromkeys(("recode", "case_match", "fcase"), "Use case_when()."),
    "sprintf": "Use paste0().",
    "ordered": "Use factor(), which fits the same model with other contrasts.",
    "as.ordered": "Use factor(), which fits the same model with other contrasts.",
    "C": "Use factor(): the index is the same with any contrasts.",
    "lo": "For a smooth curve, use s().",
    "t2": "Use te().",
    "rcs": "Use ns(), the same kind of curve.",
    "Error": "Write a random term, as (1 | vessel).",
    "random": "Write a random term, as (1 | vessel).",
    "f": "Write a random term, as (1 | vessel), or a smooth, as s(depth).",
    "ar1": 'Use (1 | vessel), with correlation = "ar1".',
    **dict.fromkeys(
        ("s", "te", "ti", "poly", "bs", "ns", "periodic", "offset"),
        "It can only be a term of a formula, outside any other function.",
    ),
}

_signature = cache(inspect.signature)


def arguments(node: Node) -> Iterator[tuple[inspect.Parameter, Node]]:
    """Each argument of a call with its parameter. As in R, names are matched before positions."""
    name = node.operation
    if name not in FUNCTIONS:
        advice = _INSTEAD.get(name) or suggest(name, FUNCTIONS)
        raise Unfit(f"{name}() is not a known function here. {advice}")
    parameters = _signature(FUNCTIONS[name]).parameters
    usage = ", ".join(
        "..." if p.kind is p.VAR_POSITIONAL else key.replace("_", ".")
        for key, p in parameters.items()
    )
    keys = [key.replace(".", "_") for key in node.names] or [""] * len(node.operands)
    free = [p for p in parameters.values() if p.name not in keys and p.kind is not p.KEYWORD_ONLY]
    for key, operand in zip(keys, node.operands, strict=True):
        found = parameters.get(key) if key else next(iter(free), None)
        if found is None and key:
            raise Unfit(f"{name}() has no argument {key.replace('_', '.')} here. It takes {usage}.")
        if found is None or (key and (keys.count(key) > 1 or found.kind is found.VAR_POSITIONAL)):
            raise Unfit(f"{name}() has too many arguments. It takes {usage}.")
        if not key and found.kind is not found.VAR_POSITIONAL:
            free.pop(0)
        yield found, operand
    if any(p.default is p.empty and (p.kind is not p.VAR_POSITIONAL or all(keys)) for p in free):
        raise Unfit(f"{name}() needs more arguments. It takes {usage}.")


def numeric_columns(tree: Node) -> set[str]:
    """The columns that arithmetic is done on, and that must therefore hold numbers."""
    found: list[Node] = []
    for node in tree.walk():
        if node.operation in maths.ARITHMETIC:
            found += node.operands
        elif node.is_call and node.operation != "c":
            found += [n for parameter, n in arguments(node) if parameter.annotation == Numbers]
    return {node.bare.value for node in found if node.bare.operation == "column"}


def uses_all_records(tree: Node) -> bool:
    """Whether the value at one record depends on the others, as that of scale() does."""
    for node in tree.walk():
        if node.operation in (*maths.SUMMARIES, "scale", "quantile"):
            return True
        if node.operation == "cut":
            breaks = next(n for parameter, n in arguments(node) if parameter.name == "breaks")
            if breaks.bare.operation not in ("c", ":", *VECTORS):
                return True
    return False
