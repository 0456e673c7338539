"""An expression as a tree, and as text again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

CONSTANTS = {"TRUE": True, "FALSE": False, "NA": None, "Inf": math.inf, "pi": math.pi}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")

# R's order of operators, loosest first.
_LEVELS = (
    ("~",),
    ("|", "||"),
    ("&",),
    ("!",),
    COMPARISONS,
    ("+", "-"),
    ("*", "/"),
    ("%in%", "%%", "%/%"),
    (":",),
    ("unary -",),
    ("^",),
)
PRECEDENCE = {word: level for level, words in enumerate(_LEVELS) for word in words}
SIGN = PRECEDENCE["unary -"]
_RESERVED = (*CONSTANTS, "True", "False", "not", "NOT")


@dataclass(frozen=True)
class Node:
    """A leaf (column, number, text or constant), an operator, "(" or a function's name."""

    operation: str
    operands: tuple["Node", ...] = ()
    value: Any = None  # of a leaf
    names: tuple[str, ...] = ()  # of a function's arguments, empty where they go by position

    @property
    def is_leaf(self) -> bool:
        return self.value is not None

    @property
    def is_call(self) -> bool:
        return not self.is_leaf and self.operation not in (*PRECEDENCE, "(")

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(n.value for n in self.walk() if n.operation == "column"))

    @property
    def bare(self) -> "Node":
        """The expression without any brackets or I() around it."""
        wrapped = self.operation in ("(", "I") and len(self.operands) == 1
        return self.operands[0].bare if wrapped else self

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(node.operands)

    def substituted(self, change: Callable[[str], "Node"]) -> "Node":
        """A copy with `change(name)` in place of each column."""
        if self.operation == "column":
            return change(self.value)
        return replace(self, operands=tuple([n.substituted(change) for n in self.operands]))

    def renamed(self, rename: Callable[[str], str]) -> "Node":
        return self.substituted(lambda name: column(rename(name)))

    def __str__(self) -> str:
        if self.is_leaf:
            return _leaf(self)
        if self.operation not in PRECEDENCE:
            names = self.names or ("",) * len(self.operands)
            pairs = zip(names, self.operands, strict=True)
            listed = ", ".join([f"{name} = {node}" if name else str(node) for name, node in pairs])
            return f"{self.operation.strip('(')}({listed})"
        *left, right = self.operands
        level = _level(self)
        if not left:
            return self.operation + _within(right, level)
        if self.operation == "^":
            return f"{_within(left[0], level + 1)}^{_within(right, SIGN)}"
        word = ":" if self.operation == ":" else f" {self.operation} "
        return _within(left[0], level) + word + _within(right, level + 1)


def column(name: str) -> Node:
    return Node("column", value=name)


def number(value: float) -> Node:
    return Node("number", value=float(value))


def call(operation: str, *operands: Node) -> Node:
    return Node(operation, operands)


def written_name(name: str) -> str:
    is_plain = name[:1] != "." and name.replace(".", "_").isidentifier()
    return name if is_plain and name not in _RESERVED else f"`{name}`"


def written_text(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _leaf(node: Node) -> str:
    match node.operation:
        case "column":
            return written_name(node.value)
        case "text":
            return written_text(node.value)
        case "number":
            return repr(node.value).removesuffix(".0").replace("inf", "Inf")
    return str(node.value)


def _level(node: Node) -> int:
    if len(node.operands) == 1 and node.operation in ("+", "-"):
        return SIGN
    return PRECEDENCE.get(node.operation, len(_LEVELS))


def _within(node: Node, level: int) -> str:
    text = node.__str__()
    return text if _level(node) >= level else f"({text})"
