"""A `where` condition as R code, generated from its parsed form.

Columns get aliases and text becomes integer codes. A part that has no translation, such as a test
of dates or a search in text, reaches R as a column of Python's answers.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..arrays import Array
from ..expressions.condition import Condition
from ..expressions.tree import Node
from ..reading.labels import fold
from .case import literal


class _NoTranslation(Exception):
    pass


class RCondition:
    def __init__(self, condition: Condition, columns: Mapping[str, pd.Series]) -> None:
        self._text, self._given = condition.text, columns
        self._aliases: dict[object, str] = {}
        self.columns: dict[str, Array] = {}  # for R, by alias
        self.is_whole = True  # whether R computes every part
        self.code = self._truth(condition.root)

    def _truth(self, node: Node) -> str:
        try:
            return self._translated(node)
        except _NoTranslation:
            self.is_whole = False
            part = Condition(self._text, node, tuple(self._given))
            answers = part.evaluate(self._given, []).to_numpy(dtype=float, na_value=np.nan)
            return f"({self._alias(node, answers)} == 1)"

    def _translated(self, node: Node) -> str:
        match node.operation, node.operands:
            case "(", (a,):
                return f"({self._truth(a)})"
            case "!", (a,):
                return f"(!({self._truth(a)}))"
            case "&" | "|" as word, (a, b):
                return f"{self._truth(a)} {word} {self._truth(b)}"
            case "<" | "<=" | ">" | ">=" as word, (a, b):
                return f"{self._number(a)} {word} {self._number(b)}"
            case "==" | "%in%", (a, b):
                return self._among(a, b)
            case "!=", (a, b):
                return f"(!{self._among(a, b)})"
            case "is.na", (a,) if a.operation == "column":
                is_text = isinstance(self._given[a.value].dtype, pd.CategoricalDtype)
                return f"is.na({self._codes(a)[0] if is_text else self._number(a)})"
        raise _NoTranslation

    def _number(self, node: Node) -> str:
        match node.operation, node.operands:
            case "number", _:
                return literal(node.value)
            case "column", _ if self._given[node.value].dtype.kind in "iuf":
                return self._alias(node, self._given[node.value].to_numpy(dtype=float))
            case "(", (a,):
                return f"({self._number(a)})"
            case "-", (a,):
                return f"(-{self._number(a)})"
            case "+" | "-" | "*" | "/" as word, (a, b):
                return f"{self._number(a)} {word} {self._number(b)}"
        raise _NoTranslation

    def _among(self, subject: Node, wanted: Node) -> str:
        items = wanted.bare.operands if wanted.bare.operation == "c" else (wanted.bare,)
        if wanted.columns or not subject.columns:
            raise _NoTranslation
        if all(item.operation == "text" for item in items):
            alias, spellings = self._codes(subject)
            codes = spellings.get_indexer([fold(item.value) for item in items])
            return f"among({alias}, {literal(codes + 1)})"
        return f"among({self._number(subject)}, c({', '.join(map(self._run, items))}))"

    def _run(self, node: Node) -> str:
        if node.operation == ":":
            return ":".join(f"({self._number(end)})" for end in node.operands)
        return self._number(node)

    def _codes(self, node: Node) -> tuple[str, pd.Index]:
        """Spellings that differ only by case or spaces share a code."""
        column = self._given[node.value] if node.operation == "column" else None
        if column is None or not isinstance(column.dtype, pd.CategoricalDtype):
            raise _NoTranslation
        codes, spellings = pd.factorize(pd.Index(map(fold, column.cat.categories), dtype=object))
        return self._alias(node, np.append(codes + 1.0, np.nan)[column.cat.codes]), spellings

    def _alias(self, node: Node, values: Array) -> str:
        alias = self._aliases.setdefault(node, f"x{len(self._aliases) + 1}")
        self.columns[alias] = values
        return alias
