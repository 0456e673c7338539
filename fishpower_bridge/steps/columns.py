"""How a section says which of the logbook's columns it reads, and as what."""

from dataclasses import dataclass, field
from typing import get_args

from ..expressions.functions import numeric_columns
from ..expressions.tree import Node
from ..logbook.columns.typed import Kind
from ..models.formula.response import is_presence, rate_of
from ..models.formula.terms import Formula, Variable


@dataclass(frozen=True)
class Wanted:
    required: dict[str, Kind] = field(default_factory=dict)
    optional: tuple[str, ...] = ()  # used where the logbook has them
    made: tuple[str, ...] = ()  # by a step, for the steps after it

    @classmethod
    def of(cls, kind: Kind, *names: str | None) -> "Wanted":
        return cls(dict.fromkeys(filter(None, names), kind))

    @classmethod
    def by(cls, *formulas: Formula | None) -> "Wanted":
        wanted = cls()
        for formula in filter(None, formulas):
            smoothed = {variable for smooth in formula.smooths for variable in smooth.numbers}
            for variable in formula.all_variables:
                if variable.expression:
                    wanted += cls.to_compute(variable.expression)
                else:
                    kind = "number" if variable in smoothed else _kind(variable)
                    wanted += cls.of(kind, variable.column)
            if not (formula.left and is_presence(formula.left)) and (rate := rate_of(formula)):
                # Where the logbook has no cpue, it is catch / effort.
                wanted += cls.of("number", *(name for name in rate.columns if name != "cpue"))
                wanted += cls(optional=("cpue",) * ("cpue" in rate.columns))
        return wanted

    @classmethod
    def to_compute(cls, tree: Node) -> "Wanted":
        numeric = numeric_columns(tree)
        return cls({name: "auto" if name in numeric else "lenient" for name in tree.columns})

    def __add__(self, other: "Wanted") -> "Wanted":
        """A column that both need is read as the stricter kind."""
        required = dict(self.required)
        for name, kind in other.required.items():
            required[name] = max(kind, required.get(name, kind), key=get_args(Kind).index)
        return Wanted(required, (*self.optional, *other.optional), (*self.made, *other.made))

    def in_logbook(self) -> "Wanted":
        """Made columns become optional, so that a logbook's column of the same name is noticed."""
        required = {name: kind for name, kind in self.required.items() if name not in self.made}
        return Wanted(required, (*self.optional, *self.made))


def _kind(variable: Variable) -> Kind:
    return "label" if variable.is_factor else "auto" if variable.is_bare else "number"
