"""An analysis file's formulas, interpreted with its roles and its derived columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..errors import blaming
from ..expressions.lineage import sources
from ..expressions.proportion import adds_constant, is_transformed
from ..expressions.tree import Node, call
from ..models.formula.parser import parse_formula
from ..models.formula.response import rate_of, unlogged
from ..models.formula.terms import Formula
from ..reading.cells import header_key
from ..roles import ROLES, role_or_name
from .analysis import Analysis


@dataclass(frozen=True)
class Names:
    """What the column names in an analysis file stand for."""

    roles: Mapping[str, str] = field(default_factory=dict)
    derive: Mapping[str, Node] = field(default_factory=dict)

    def resolve(self, name: str) -> str:
        return role_or_name(name, self.roles)

    def resolved(self, formula: Formula) -> Formula:
        left = formula.left and formula.left.renamed(
            lambda name: "cpue" if header_key(self.resolve(name)) == "cpue" else name
        )
        return replace(formula, left=left).renamed(self.resolve)

    @cached_property
    def lineage(self) -> dict[str, frozenset[str]]:
        """The logbook's own columns behind each derived one. A role stands for itself."""
        found = {"cpue": frozenset({"catch"})} if "cpue" in self.roles else {}
        for name, tree in self.derive.items():
            if self.resolve(name) not in (*ROLES, *self.roles):
                found[self.resolve(name)] = self.behind(tree, found)
        return found

    def behind(self, tree: Node, known: Mapping[str, frozenset[str]]) -> frozenset[str]:
        tree = tree.renamed(self.resolve)
        return sources(tree, _as_spelt(known, tree.columns))

    def formula(self, text: str) -> Formula:
        formula = self.resolved(self.spelt_out(parse_formula(text)))
        named = [name for v in formula.all_variables for name in (v.column, *v.sources)]
        return formula.traced(_as_spelt(self.lineage, tuple(named)))

    def spelt_out(self, formula: Formula) -> Formula:
        """A left side that [derive] divides, transforms or adds a constant to is read as that."""
        if formula.left is None:
            return formula
        inner, logged = unlogged(formula.left)
        tree = self.derive.get(inner.value) if inner.operation == "column" else None
        if tree is None or self.resolve(inner.value) in (*ROLES, *self.roles):
            return formula
        later = list(self.derive)[list(self.derive).index(inner.value) :]
        is_telling = tree.bare.operation == "/" or is_transformed(tree) or adds_constant(tree)
        if not is_telling or set(tree.columns) & set(later):
            return formula
        # Read again, so that it meets the same checks as one that is written in the formula.
        left = parse_formula(f"{call('log', tree) if logged else tree} ~ 1").left
        return self.spelt_out(replace(formula, left=left))


def made_from(role: str, analysis: Analysis) -> tuple[str, ...]:
    """The derived columns that are computed from it, however indirectly."""
    names, found = Names(analysis.columns), {header_key(role)}
    for name, tree in analysis.derive.items():
        if found & {header_key(names.resolve(used)) for used in tree.columns}:
            found.add(header_key(names.resolve(name)))
    return tuple(sorted(found - {header_key(role)}))


def _as_spelt(
    lineage: Mapping[str, frozenset[str]], names: tuple[str, ...]
) -> dict[str, frozenset[str]]:
    """A column is found whatever its case and punctuation, so its lineage must be too."""
    by_key = {header_key(name): found for name, found in lineage.items()}
    loosely = {name: by_key[header_key(name)] for name in names if header_key(name) in by_key}
    return loosely | dict(lineage)


def written_formula(section: Any, key: str, names: Names) -> Formula | None:
    """That of a [model] section which has not been read yet."""
    if not isinstance(section, dict) or not isinstance(section.get("formula"), str):
        return None
    with blaming(f"[{key}] formula"):
        formula = names.spelt_out(parse_formula(section["formula"]))
        rate_of(formula)
    return formula
