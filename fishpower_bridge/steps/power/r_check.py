"""R derives the index vessels' model from the fleet's, to verify that no part of it was lost."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from ...models.families import DISPERSION, ZERO
from ...models.formula.terms import Formula, Term
from ...models.model import Model
from ...models.smoothing import Smoothing
from ...rbridge.case import Question, expected, write_settings, write_table

_KINDS = ("setting", "term", "random")  # in the order of r_reference/cases/derived.R
Piece = tuple[str, str]  # a kind and a label


@dataclass(frozen=True)
class DerivedCase:
    fleet: Model
    given: Formula | None  # [power] formula
    reference: Model

    def ask(self, folder: Path, may_subset: bool) -> Question:
        rows = []
        for part, name in enumerate(self.fleet.parts):
            of_fleet, kept = (set(_pieces(model, name)) for model in (self.fleet, self.reference))
            given = set(_terms(self.given)) if self.given else set()
            if name in (ZERO, DISPERSION):  # [power] formula adds nothing to these
                given &= of_fleet
            for piece in sorted(of_fleet | given | {("term", "vessel")}):
                kind, label = piece
                flags = piece in of_fleet, piece in given, label == "vessel", piece in kept
                rows.append((f"{name} {kind} {label}".strip(), part, _KINDS.index(kind), *flags))
        columns = ["item", "part", "kind", "in_fleet", "is_given", "is_vessel", "kept"]
        table = pd.DataFrame(rows, columns=columns)
        write_table(folder, "pieces", table[columns[1:]].astype(int))
        correlated = self.fleet.spec.correlation != "none"
        write_settings(folder, has_formula=bool(self.given), correlated=correlated)
        return Question(
            "derived.R",
            expected("lost", [0] * len(table), table["item"]),
            checked=["the response, settings and terms that the index vessels keep"],
            model="index vessels",
            names={f"t{i}": (item, "") for i, item in enumerate(table["item"], 1)},
        )


def _pieces(model: Model, name: str) -> Iterator[Piece]:
    """What one component was fitted with."""
    formula, spec = model.spec.formulas[name], model.spec
    if name == list(model.parts)[-1]:
        yield "setting", f"response {formula.left or 'catch / effort'}"
        yield from (("setting", f"offset({offset})") for offset in formula.offsets)
    for key in (field.name for field in fields(spec) if field.name != "engine"):
        if isinstance(value := getattr(spec, key), str | bool | float | Smoothing):
            yield "setting", f"{key} {value}"
    yield from [("setting", "weights")] * (model.data.weights is not None)
    yield from [("setting", "spatial fields")] * bool(model.fields)
    yield from _terms(formula)
    for term in formula.random:
        yield from [("random", term.group)] * term.intercept
        # A few vessels cannot estimate the variance of their slopes.
        if "vessel" not in term.groups and spec.correlation == "none":
            yield from (("random", f"{slope.label} by {term.group}") for slope in term.slopes)


def _terms(formula: Formula) -> Iterator[Piece]:
    yield from (("term", _label(term)) for term in formula.terms)
    yield from (("term", smooth.label) for smooth in formula.smooths if "re" not in smooth.bs)


def _label(term: Term) -> str:
    return ":".join(sorted(variable.label for variable in term))
