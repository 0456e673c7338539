"""A formula's computed variables as R functions, so that R computes them independently.

The code is generated from the parsed tree, with numbered columns and only the functions listed
here. A variable that uses text, dates or other records goes to R as its values.
"""

import numpy as np
import pandas as pd

from ..arrays import Array, encode
from ..expressions.functions import arguments, uses_all_records
from ..expressions.functions.maths import ELEMENTWISE
from ..expressions.tree import PRECEDENCE, Node, number
from ..models.formula.terms import Variable
from .case import r_list

_FUNCTIONS = (
    *ELEMENTWISE,
    *("log", "round", "pmin", "pmax", "as.numeric", "as.integer", "is.na", "ifelse", "c"),
    "findInterval",
)
_PLAIN = (*PRECEDENCE, "(", "I", "column", "number", "constant")


class Computed:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.columns: dict[str, Array] = {}  # that the functions read
        self.functions: dict[str, str] = {}
        self._aliases: dict[str, str] = {}

    @property
    def code(self) -> str:
        return r_list(self.functions)

    def call(self, variable: Variable, as_codes: bool) -> str | None:
        """R's code for its values, or for the numbers of its levels. None if it has none."""
        tree = variable.expression
        if tree and self._is_plain(tree):
            # Only what follows the year may move with it in a prediction.
            inputs = {name: self._input(name, variable.follows_year) for name in tree.columns}
            body = _code(tree, inputs)
            body = self._codes(body, variable.column) if as_codes else f"as.numeric({body})"
            return self._define(body, *inputs.values())
        if not variable.follows_year:
            return None
        annual = self.frame.drop_duplicates("year")
        values = annual[variable.column]
        listed = _vector(encode(values)[0] + 1 if as_codes else values)
        year = self._input("year", moving=True)
        return self._define(f"{listed}[match(year, {_vector(annual['year'])})]", year)

    def constant(self, values: tuple[float, ...]) -> str:
        """As a call, since R would rewrite the numbers in a coefficient's name."""
        return self._define(_vector(values))

    def _is_plain(self, tree: Node) -> bool:
        if uses_all_records(tree) or any(
            self.frame[n].dtype.kind not in "iuf" for n in tree.columns
        ):
            return False
        bands = tree.operation == "cut" and not {"labels"} & {p.name for p, _ in arguments(tree)}
        inner = list(tree.walk())[bands:]
        return all(node.operation in (*_PLAIN, *_FUNCTIONS) for node in inner)

    def _input(self, name: str, moving: bool) -> str:
        alias = "year" if moving and name == "year" else f"n{len(self._aliases) + 1}"
        alias = alias if alias == "year" else self._aliases.setdefault(name, alias)
        self.columns[alias] = self.frame[name].to_numpy(dtype=float)
        return alias

    def _codes(self, body: str, column: str) -> str:
        values = self.frame[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            first = 0 if list(values.cat.categories) == ["FALSE", "TRUE"] else 1
            levels = np.unique(values.cat.codes) + float(first)
        else:
            levels = np.unique(values)
        return f"1 + findInterval(as.numeric({body}), {_vector((levels[1:] + levels[:-1]) / 2)})"

    def _define(self, body: str, *inputs: str) -> str:
        name, listed = f"f{len(self.functions) + 1}", ", ".join(inputs)
        function = f"function({listed}) {body}"
        name = next((n for n, known in self.functions.items() if known == function), name)
        self.functions[name] = function
        return f"{name}({listed})"


def _code(node: Node, aliases: dict[str, str]) -> str:
    """Each operation is in brackets, and each argument has its full name."""
    match node.operation:
        case "column":
            return aliases[node.value]
        case "number" | "constant":
            return str(node)
    if node.is_call and node.operation not in ("c", "I"):
        listed = [
            ("" if p.kind is p.VAR_POSITIONAL else f"{p.name.replace('_', '.')} = ")
            + _code(operand, aliases)
            for p, operand in arguments(node)
        ]
        return f"{node.operation}({', '.join(listed)})"
    parts = [_code(operand, aliases) for operand in node.operands]
    if node.operation in PRECEDENCE:
        word = "|" if node.operation == "||" else node.operation
        return f"({word}{parts[0]})" if len(parts) == 1 else f"({parts[0]} {word} {parts[1]})"
    return f"c({', '.join(parts)})" if node.operation == "c" else parts[0]


def _vector(values: object) -> str:
    return f"c({', '.join(str(number(value)) for value in np.asarray(values, dtype=float))})"
