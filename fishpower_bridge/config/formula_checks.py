"""What the rest of an analysis file rules out in its formulas."""

from collections.abc import Iterator

from ..errors import InputError, blaming, listing
from ..expressions.tree import column
from ..models.families import FAMILIES
from ..models.formula.calls import AS_FACTOR
from ..models.formula.response import KEEP_ZEROS, rate_of
from ..models.formula.terms import Formula, names_place
from ..steps.index.settings import MainModel
from .analysis import Analysis
from .formulas import Names


def check_formulas(analysis: Analysis, names: Names) -> None:
    if analysis.model:
        with blaming("[model]"):
            _check_link(analysis.model, analysis)
    for key, formula in _formulas(analysis):
        with blaming(key):
            if not key.startswith("[model") and (formula.left or formula.has_offset):
                raise InputError(
                    "only a [model] can have a left side or an offset. Remove it from this formula."
                )
            _check_groups(formula, names)
            if analysis.data.has_shape and key.endswith("] formula"):
                _check_summed(formula, analysis)
            if key == "[model] formula":
                _check_multiplies(formula, analysis)
            if analysis.report.anonymise:
                _check_anonymous(formula)


def _formulas(analysis: Analysis) -> Iterator[tuple[str, Formula]]:
    named = {f"models.{name}": model for name, model in analysis.models.items()}
    for title, section in (vars(analysis) | named).items():
        for key, value in getattr(section, "__dict__", {}).items():
            if isinstance(value, Formula):
                yield f"[{title}] {key}", value


def _check_groups(formula: Formula, names: Names) -> None:
    """An effect of the year, or of year with place, is abundance, so the index must know it."""
    for term in formula.random:
        behind = [names.behind(column(group), names.lineage) for group in term.groups]
        is_hidden = any(
            "year" in found and not _is_year(g, names)
            for g, found in zip(term.groups, behind, strict=True)
        )
        if is_hidden and all(names_place(name) for found in behind for name in found - {"year"}):
            raise InputError(
                f"{term.label} hides the year in a derived column, so its changes would be left "
                "out of the index. Name year itself, as in (1 | year:area)."
            )


def _is_year(name: str, names: Names) -> bool:
    """Whether it is the year, or a copy that [derive] makes of it."""
    tree = names.derive.get(name, column(name))
    while tree.operation in AS_FACTOR and len(tree.operands) == 1:
        tree = tree.operands[0]
    return name == "year" or (tree.operation == "column" and names.resolve(tree.value) == "year")


def _check_summed(formula: Formula, analysis: Analysis) -> None:
    """Where rows make up a record, any other column is averaged."""
    rate = rate_of(formula)
    summed = ("catch", "effort", "cpue", *analysis.species, *analysis.data.sum)
    if rate and (others := [name for name in rate.columns if name not in summed]):
        raise InputError(
            f"{listing(others)} would be averaged over each record's rows. Name the catch and "
            "effort under [columns], from [derive] if necessary, and use those in the formula."
        )


def _check_multiplies(formula: Formula, analysis: Analysis) -> None:
    rate = rate_of(formula)
    for section in ("power", "space", "ages") if rate and rate.constant else ():
        if getattr(analysis, section):
            raise InputError(
                f"[{section}] needs effects that multiply the catch rate. With {formula.left}, "
                f"they multiply the added constant too. {KEEP_ZEROS}"
            )


def _check_link(model: MainModel, analysis: Analysis) -> None:
    family = FAMILIES[model.family]
    family = family.with_link(model.link) if model.link else family
    link = list(family.components.values())[-1].rate_link.name
    for section in ("power", "space", "ages") if link != "log" else ():
        if getattr(analysis, section):
            raise InputError(
                f"[{section}] needs effects that multiply the catch rate, and those of a "
                f"{model.family} model with the {link} link do not. Choose a model with a log link."
            )


def _check_anonymous(formula: Formula) -> None:
    for variable in formula.all_variables:
        computed = variable.expression and "vessel" in variable.expression.columns
        if computed or (variable.function == "relevel" and variable.column == "vessel"):
            raise InputError(
                "with [report] anonymise, a term cannot be computed from vessel, since its label "
                "would show the names. Use vessel itself, or make the column under [derive]."
            )
