"""Formulas that R would fit, but whose index would not mean what it seems to."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ...arrays import label
from ...errors import ModelError, count, listing, suggest
from ...expressions.evaluate import evaluate
from ...expressions.lineage import TIME_COLUMNS
from ...expressions.tree import call
from ...models.families import Support
from ...models.families.zero_inflated import ZERO
from ...models.formula.response import KEEP_ZEROS, is_presence, rate_of
from ...models.formula.terms import Formula, Variable, involves
from ...models.model import Model
from ...models.part import Observations
from ...models.spec import Spec
from ...reading.labels import fold


def default_family(formula: Formula) -> str:
    rate = rate_of(formula)
    return "lognormal" if rate and rate.logged else "gamma"


def notes_on_formula(model: Model) -> Iterator[str]:
    for variable in dict.fromkeys(v for term in model.terms for v in term):
        if variable.function == "ns" and not {"df", "knots"} & dict(variable.options).keys():
            yield (
                f"{variable.label} has no degrees of freedom given, so it is a straight line. For "
                f"a curve, write s({variable.column}) or ns({variable.column}, 4)."
            )
        if variable.function == "relevel":
            wanted = str(dict(variable.options)["ref"])
            levels = [label(level) for level in model.data.frame[variable.column].unique()]
            if fold(wanted) not in map(fold, levels):
                yield (
                    f"No record has the level in {variable.label}, so the first is the reference. "
                    f"{suggest(wanted, levels)}"
                )


def notes_on_catch(columns: Iterable[str]) -> Iterator[str]:
    """For those of a model's columns, its weights among them, that come from the catch."""
    if names := listing(dict.fromkeys(columns)):
        yield (
            f"The model uses {names}, computed from the catch itself. That removes part of any "
            "change in abundance from the index. Compare with a model that leaves it out, or that "
            "uses gear, area or the other species instead."
        )


def check_response(spec: Spec) -> None:
    formula, rate = spec.formula, rate_of(spec.formula)
    if formula.left and is_presence(formula.left) and spec.support is not Support.BINARY:
        raise ModelError(f'{formula.left} on the left needs family = "binomial".')
    if rate and rate.constant and spec.family != "lognormal":
        raise ModelError(
            f'{formula.left} on the left needs family = "lognormal". To keep the {spec.family} '
            f"family, write {rate} on the left, without the log() or the constant. That is a "
            "different model."
        )
    if rate and rate.logged and not spec.distribution.is_logged:
        raise ModelError(
            f"{formula.left} on the left makes this a lognormal model, but the family is "
            f'{spec.family}. To fit the model as written, set family = "lognormal". You can also '
            f"keep the {spec.family} family and leave out the log(), but that is a different "
            "model and gives a different index."
        )
    is_of_catch = spec.support is Support.COUNTS or spec.distribution.needs_offset
    if rate and rate.exposure and not formula.has_offset and is_of_catch:
        kind = "counts" if spec.support is Support.COUNTS else "catches"
        raise ModelError(
            f"A {spec.family} model describes {kind}, but {formula.left} is a rate. Write "
            f"{rate.amount} ~ ... + offset(log({rate.exposure}))."
        )
    if formula.has_offset and not spec.multiplies:
        raise ModelError(
            f"An offset needs the log link, and this model has the {spec.main_family.link.name} "
            "link. Put the catch rate on the left, or write log(effort) as a term."
        )
    for key, other in {"zi_formula": spec.zero, "dispersion_formula": spec.dispersion}.items():
        if other and (other.left or other.has_offset):
            raise ModelError(f"{key} takes only terms. Leave out its left side and any offset.")
    if rate and rate.constant and spec.dispersion:
        raise ModelError(f"dispersion_formula cannot be used with an added constant. {KEEP_ZEROS}")
    if spec.presence and spec.presence.has_offset:
        raise ModelError(
            "An offset belongs to the positive component of a delta model. In presence_formula, "
            "write log(effort) as a term."
        )


def check_support(data: Observations, spec: Spec) -> None:
    """Reject catches that the family would misread."""
    if spec.support not in (Support.COUNTS, Support.BINARY):
        return
    fractions = int(np.count_nonzero(data.amount % 1))
    # These families distinguish a count of 0 from a count of 1, so the unit of the catch matters.
    if fractions and spec.support is Support.COUNTS and (spec.is_delta or ZERO in spec.formulas):
        raise ModelError(
            f"A {spec.family} model needs whole numbers of fish, and the catch is not whole in "
            f'{count(fractions, "record")}. For weights, use "delta-gamma" or "tweedie".'
        )
    if spec.support is Support.BINARY and data.amount.all():
        raise ModelError(
            "Every record has a catch, so a binomial model has nothing to explain. Check that the "
            'records with no catch are in the logbook, or choose family = "gamma".'
        )
    is_share = fractions and data.amount.max() <= 1 and data.weights is not None
    if is_share and spec.support is Support.BINARY:
        raise ModelError(
            "The response looks like a proportion, with weights for its trials. A binomial model "
            "here describes whether each record had a catch, so it needs a row for each trial."
        )


def check_presence(data: Observations, spec: Spec) -> None:
    """A script has a column of 0 and 1 on the left of its binomial model. It must be ours."""
    if not (spec.presence and (left := spec.presence.left)):
        return
    records, rate, named = data.frame, rate_of(spec.formula), set(left.columns)
    if is_presence(left) and named <= {"catch", "cpue", *(rate.columns if rate else ["effort"])}:
        return
    problem = f"the records have no {listing(sorted(named - set(records)))}"
    if named <= set(records):
        found = evaluate(call("+", left), {name: records[name] for name in named}, len(records), [])
        if not (others := int((found != (data.amount > 0)).sum())):
            return
        problem = f"{left} disagrees with that in {count(others, 'record')}"
    raise ModelError(
        f"presence_formula models whether the catch is above 0, and {problem}. Leave out {left} ~."
    )


def check_intercept(formula: Formula) -> None:
    if not (formula.intercept or any(len(t) == 1 and t[0].is_factor for t in formula.terms)):
        raise ModelError(
            f'Without an intercept, "{formula}" needs a factor as a main effect. A model with '
            "neither cannot be fitted here. You can add year, or leave out the 0 or - 1, but "
            "either is a different model."
        )


def check_levels(records: pd.DataFrame, formula: Formula) -> None:
    """A level for each record leaves nothing for the years to explain."""
    if not any(involves(term, ["year"]) for term in formula.terms):
        return
    for variable, *others in formula.terms:
        if others or not variable.is_factor or involves((variable,), ["year"]):
            continue
        if len(records) > 1 and _all_differ(records[variable.column]):
            raise ModelError(
                f"Every {variable.column} has one record, so its effect is confounded with the "
                f"year effect. Remove {variable.label} from the formula, or check that the column "
                "is not a number for each trip or row."
            )


def _all_differ(column: pd.Series) -> bool:
    """The number of categories, or else the first rows, nearly always decide it."""
    values = column.values
    if isinstance(values, pd.Categorical):
        return len(values.categories) + 1 >= len(values) and column.is_unique
    first = np.asarray(values[:100]).tolist()
    return len(set(first)) == len(first) and column.is_unique


def catch_names(formula: Formula) -> set[str]:
    """Its role, and the column that a left side takes it from."""
    rate = rate_of(formula)
    return {"catch", *rate.amount.columns} if rate and len(rate.amount.columns) == 1 else {"catch"}


def check_hidden_columns(spec: Spec) -> None:
    """The index holds every variable but year fixed, so none may be made of year or the catch."""
    caught, formulas = catch_names(spec.formula), spec.formulas.values()
    variables = [v for f in formulas for v in f.variables]
    variables += [v for f in formulas for smooth in f.smooths for v in smooth.all_variables]
    for variable in spec.all_variables:
        if variable.sources & caught:
            raise ModelError(
                f"{variable.label} is computed from the catch, so it would explain the catch and "
                "flatten the index. Leave it out of the formula. To allow for targeting, use the "
                "gear, the area or the other species."
            )
    if involves(tuple(variables), ["year"]):
        for variable in filter(_hides_year, variables):
            raise ModelError(
                f"{variable.label} is computed from {listing(sorted(variable.sources))}, so it "
                "changes with the year in a way that the index cannot allow for. Write an "
                "interaction, such as year:area or depth:I(year > 2005). For the season, use "
                "month, yday(date) or periodic(time, 2)."
            )


def _hides_year(variable: Variable) -> bool:
    follows_time = bool(variable.sources & TIME_COLUMNS) and not variable.follows_year
    return follows_time and variable.function != "periodic"
