"""`where` conditions. A missing value makes a condition unknown, so that it is always noticed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import pandas as pd

from ..errors import InputError
from ..reading.labels import is_among
from .evaluate import Evaluator, parse_expression
from .tokens import Tokens
from .tree import Node
from .values import Unfit, Value, is_text, known, truth

_SYNTAX = (
    "A condition compares columns with numbers or 'quoted text' by ==, !=, <, >, <=, >= and "
    "%in% c(...), joined by &, | and !. Put a column name with spaces in `backticks`."
)


@dataclass(frozen=True)
class Condition:
    text: str
    root: Node
    columns: tuple[str, ...]

    def evaluate(self, columns: Mapping[str, pd.Series], notes: list[str]) -> pd.Series:
        """A nullable Boolean for each record."""
        index = columns[self.columns[0]].index
        try:
            return _Judge(columns, len(index), notes).truth(self.root).set_axis(index).rename(None)
        except Unfit as problem:
            raise InputError(f'Cannot apply the condition "{self.text}": {problem}') from None

    def without(self, names: Collection[str]) -> "Condition | None":
        """The condition without those of its &-joined parts that use any of these columns."""
        kept = [part for part in _parts(self.root) if set(names).isdisjoint(part.columns)]
        if not any(part.columns for part in kept):
            return None
        root = reduce(lambda left, right: Node("&", (left, right)), kept)
        return Condition(str(root), root, root.columns)


def _parts(node: Node) -> list[Node]:
    if node.bare.operation != "&":
        return [node]
    return [part for operand in node.bare.operands for part in _parts(operand)]


def parse_condition(text: str) -> Condition:
    root = parse_expression(text, "condition")
    if not root.columns:
        Tokens(text, "condition").fail(f"it names no column. {_SYNTAX}")
    return Condition(text, root, root.columns)


class _Judge(Evaluator):
    """Evaluates conditions strictly: a number is not true, and NA %in% a list is unknown."""

    def truth(self, node: Node) -> Value:
        value = self.value(node)
        if is_text(value) and is_among(value, ["true", "false"]).any():
            return self.among(value, ["true"])
        if is_text(value) or not value.dropna().isin([0, 1]).all():
            raise Unfit(f"{node} is not a comparison. {_SYNTAX}")
        return truth(value)

    def among(self, column: Value, wanted: list[Any]) -> Value:
        found = super().among(column, wanted)
        return found if None in wanted else known(found, column)
