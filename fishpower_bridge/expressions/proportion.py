"""Whether an expression keeps the proportions of its columns, as x + 1 and log(x) do not."""

from collections.abc import Collection

from .lineage import varies
from .tree import Node, number

LOGS = ("log", "log10", "log2", "log1p")
POWERS = ("sqrt", "^", "scale")


def factors_of(node: Node) -> tuple[list[Node], list[Node]]:
    """Split a product or quotient into the factors of its numerator and denominator."""
    node = node.bare
    if node.operation not in ("*", "/"):
        return [node], []
    (above, below), second = map(factors_of, node.operands)
    more_above, more_below = second if node.operation == "*" else second[::-1]
    return above + more_above, below + more_below


def adds_constant(node: Node) -> bool:
    node = node.bare
    is_sum = node.operation in ("+", "-") and len(node.operands) == 2
    return is_sum and not all(map(varies, node.operands))


def is_transformed(node: Node) -> bool:
    """Whether any part of the expression is on a transformed scale, such as log or root."""
    parts = [part for part in factors_of(node)[0] if varies(part)]
    return bool(parts) and all(
        part.operation in (*LOGS, *POWERS) or any(map(is_transformed, _outcomes(part)))
        for part in parts
    )


def _outcomes(node: Node) -> tuple[Node, ...]:
    """The operands whose scale it keeps."""
    if node.operation in ("ifelse", "if_else", "~"):
        return node.operands[1:]
    keeps = ("+", "-", "case_when", "coalesce", "pmin", "pmax", "round", "as.numeric")
    return node.operands if node.operation in keeps else ()


def is_in_proportion(node: Node, names: Collection[str]) -> bool:
    """Whether it doubles when these columns do, as kw * days does with days."""
    above, below = ([n for n in part if set(n.columns) & set(names)] for part in factors_of(node))
    if below or len(above) != 1:
        return False
    match above[0]:
        case Node("+" | "-", parts):
            return all(is_in_proportion(part, names) for part in parts)
        case Node("ifelse", (test, *parts)) if not set(test.columns) & set(names):
            return all(part == number(0) or is_in_proportion(part, names) for part in parts)
    return above[0].operation == "column"
