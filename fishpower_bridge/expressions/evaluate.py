"""The value of an expression at each record, with R's rules for missing values."""

import inspect
import operator
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..errors import InputError, suggest
from ..reading.labels import fold, is_among
from . import values
from .functions import FUNCTIONS, VECTORS, arguments
from .functions.calendar import difftime
from .functions.maths import ARITHMETIC, sequence
from .parser import parse
from .tokens import Tokens
from .tree import CONSTANTS, Node
from .values import Case, Unfit, Value, Vector, is_date, is_text, known, numbers

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_KINDS = {
    float: "one number",
    int: "one whole number",
    str: "one piece of text",
    bool: "TRUE or FALSE",
}


def parse_expression(text: str, what: str = "expression") -> Node:
    tokens = Tokens(text, what)
    tree = parse(tokens, what)
    check_calls(tree, tokens)
    return tree


def check_calls(tree: Node, tokens: Tokens) -> None:
    """Rejects an unknown function or argument before any file is read."""
    try:
        for node in tree.walk():
            if node.is_call and node.operation != "c":
                list(arguments(node))
    except Unfit as problem:
        tokens.fail(str(problem))


def evaluate(tree: Node, columns: Mapping[str, Any], n: int, notes: list[str]) -> Any:
    """The column that `tree` makes from `columns`, each of which has `n` records."""
    try:
        return values.as_column(Evaluator(columns, n, notes).value(tree))
    except Unfit as problem:
        raise InputError(f"Cannot compute {tree}: {problem}") from None


class Evaluator:
    def __init__(self, columns: Mapping[str, Any], n: int, notes: list[str]) -> None:
        self.columns, self.n, self.notes = columns, n, notes

    def value(self, node: Node) -> Value:
        with np.errstate(all="ignore"):
            return self.compute(node).rename(_Name(node))

    def compute(self, node: Node) -> Value:
        match node.operation, node.operands:
            case "column", _:
                found = pd.Series(self.columns[node.value]).reset_index(drop=True)
                return values.as_numbers(found) if found.dtype.kind in "iuf" else found
            case "number" | "text" | "constant", _:
                return self.repeated(_literal(node))
            case "(", (a,):
                return self.value(a)
            case "!", (a,):
                return ~self.truth(a)
            case "&", (a, b):
                return self.truth(a) & self.truth(b)
            case "|" | "||", (a, b):
                return self.truth(a) | self.truth(b)
            case "%in%", (a, b):
                return self.among(self.value(a), self.vector(b))
            case "==" | "!=", (a, b):
                return self.equal(a, b) ^ (node.operation == "!=")
            case word, (a, b) if word in _ORDERINGS:
                return self.ordered(word, a, b)
            case "-" | "+" as sign, (a,):
                return numbers(self.value(a)) * (-1 if sign == "-" else 1)
            case word, (a, b) if word in ARITHMETIC:
                return _arithmetic(word, self.value(a), self.value(b))
            case word, _ if word in ("c", ":", "~", *VECTORS):
                raise Unfit(f"{node} is a list of values. To test for any of them, use %in%.")
        return self.call(node)

    def repeated(self, literal: object) -> Value:
        kind = {str: "category", float: "float64"}.get(type(literal), "boolean")
        return pd.Series(pd.array([literal], dtype=kind).take(np.zeros(self.n, dtype=np.intp)))

    def truth(self, node: Node) -> Value:
        return values.truth(self.value(node))

    def call(self, node: Node) -> Any:
        listed, named = [], {}
        for parameter, operand in arguments(node):
            if parameter.kind is parameter.VAR_POSITIONAL:
                listed.append(self.argument(parameter, operand))
            else:
                named[parameter.name] = self.argument(parameter, operand)
        return FUNCTIONS[node.operation](*listed, **named)

    def argument(self, parameter: inspect.Parameter, node: Node) -> Any:
        kind = parameter.annotation
        if kind == Vector:
            return self.vector(node)
        if kind == Case:
            return self.truth(node.operands[0]), self.value(node.operands[1])
        if kind in _KINDS:
            return self.setting(node, kind, parameter.name.replace("_", "."))
        value = self.value(node)
        return value if kind is Value else get_args(kind)[1](value)

    def setting(self, node: Node, kind: type, name: str) -> Any:
        found, *more = self.vector(node)
        if kind is str and isinstance(found, float):
            found = values.spelt(found)
        if kind is int and isinstance(found, float) and found.is_integer():
            found = int(found)
        if more or type(found) is not kind:
            raise Unfit(f"{name} must be {_KINDS[kind]}, not {node}.")
        return found

    def vector(self, node: Node) -> list[Any]:
        """Values that are the same for every record."""
        match node.bare.operation, node.bare.operands:
            case "c", operands:
                return [item for operand in operands for item in self.vector(operand)]
            case ":", ends:
                first, last = (self.setting(end, float, "each end of a range") for end in ends)
                return list(sequence(first, last))
            case word, _ if word in VECTORS:
                return list(self.call(node.bare))
        if node.bare.is_leaf and not node.columns:
            return [_literal(node.bare)]
        evaluator = self if node.columns else Evaluator({}, 1, self.notes)
        found = evaluator.value(node).drop_duplicates().tolist()
        if len(found) != 1:
            raise Unfit(f"{node} differs between records, where fixed values are needed.")
        return [None if pd.isna(found[0]) else found[0]]

    def equal(self, a: Node, b: Node) -> Value:
        if not a.columns:
            a, b = b, a
        left, right = self.value(a), self.value(b)
        if not b.columns:
            return known(self.matches(left, self.vector(b)), left, right)
        if is_text(left) or is_text(right):
            left, right = (
                values.by_level(side, lambda levels: map(fold, map(values.spelt, levels)), None)
                for side in (left, right)
            )
            return known(left == right, left, right)
        if is_date(left) != is_date(right):
            raise Unfit(_not_a_date(right if is_date(left) else left))
        return known(values.as_numbers(left) == values.as_numbers(right), left, right)

    def ordered(self, word: str, a: Node, b: Node) -> Value:
        left, right = self.value(a), self.value(b)
        if is_date(left) or is_date(right):
            left, right = _day_or_moment(left, b), _day_or_moment(right, a)
        else:
            left, right = numbers(left), numbers(right)
        return known(_ORDERINGS[word](left, right), left, right)

    def among(self, column: Value, wanted: list[Any]) -> Value:
        return self.matches(column, wanted).astype("boolean")

    def matches(self, column: Value, wanted: list[Any]) -> Value:
        """Flag the `wanted` values, ignoring case and spaces. The code 007 matches the number 7."""
        found = column.isna() & (None in wanted)
        wanted = [item for item in wanted if item is not None]
        if is_date(column):
            moments = values.dates(pd.Series(wanted, name="what it is compared with")).dropna()
            return found | column.isin(moments) | column.dt.normalize().isin(moments)
        if any(isinstance(item, pd.Timestamp) for item in wanted):
            raise Unfit(_not_a_date(column))
        words = [item for item in wanted if isinstance(item, str) and is_text(column)]
        amounts = values.read_numbers([w for w in wanted if w not in words], "the comparison")
        if np.isnan(amounts).any():
            raise Unfit(f"{column.name} holds numbers, and is compared with text.")
        if amounts:
            held = values.as_numbers(column)
            found |= held.isin(amounts)
            if is_text(column) and held.isna().all():  # such as T and F, compared with TRUE
                self.note_absent(column, [values.spelt(w) for w in wanted if w not in words])
        if words:
            found |= is_among(column, words)
            self.note_absent(column, words)
        return found

    def note_absent(self, column: Value, words: list[str]) -> None:
        levels = [str(level) for level in column.dropna().unique()]
        present = set(map(fold, levels))
        for word in words:
            if fold(word) not in present:
                self.notes.append(f"No record has {column.name} '{word}'. {suggest(word, levels)}")


class _Name:
    """A value's name, which is written out only if a message needs it."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __str__(self) -> str:
        return self.node.value if self.node.operation == "column" else str(self.node)


def _not_a_date(value: Value) -> str:
    return (
        f"{value.name} does not hold dates, and is compared with a date. Compare a year with a "
        "number, as in year == 2015, or convert text with as.Date()."
    )


def _literal(node: Node) -> Any:
    return CONSTANTS[node.value] if node.operation == "constant" else node.value


def _arithmetic(word: str, left: Value, right: Value) -> Value:
    if word == "-" and is_date(left) and is_date(right):
        return difftime(left, right)
    return ARITHMETIC[word](numbers(left), numbers(right))


def _day_or_moment(value: Value, other: Node) -> Value:
    """Convert to dates, dropping the time if they are compared with a whole day."""
    moments = values.dates(value)
    return moments if other.columns or ":" in str(other) else moments.dt.normalize()
