"""The fleet's model fitted to each age, as mean numbers per unit of effort."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import stacked
from ...errors import InputError, ModelError, count, is_about, named, reworded, year_spans
from ...models.families import Support
from ...models.formula.remedies import instead_of_correlation
from ...models.series import LogSeries
from ...models.spec import Spec
from ..fitting.formula_columns import exposure_column
from ..index.standardise import Standardisation
from ..result import Result
from ..space.describe import field_parameters
from .level import mean_level

# To be expected of an age that is rare, or nearly always there. They go in its row of the table.
_ROUTINE = ("separation", "aliasing", "no catch")
# Numbers, and lists of them. The digit in a name, such as pc2, is none.
_FIGURES = re.compile(r"\b\d([\d.,\- ]|and \d)*")
_FORMS = {"nominal": "nominal", "standardised": "index", "corrected": "corrected"}
_FEWEST_COHORTS = 4


@dataclass(frozen=True)
class Age:
    fit: Standardisation
    level: float  # numbers per unit of effort, where the series is at 1

    @property
    def series(self) -> LogSeries:
        return self.fit.require_series()


@dataclass(frozen=True, kw_only=True, eq=False)
class IndicesAtAge(Result):
    index_at_age: pd.DataFrame
    age_fits: pd.DataFrame
    age_field_parameters: pd.DataFrame | None
    consistency: pd.DataFrame
    ages: Mapping[int, Age]  # those that could be fitted


def indices_at_age(
    records: pd.DataFrame,
    numbers: pd.DataFrame,
    main: Standardisation,
    spec: Spec,
    fit: Callable[[int, pd.DataFrame, Spec], Standardisation],
    *,
    years: pd.Index,
    power: LogSeries | None = None,
    plus_group: int | None = None,
    min_records: int = 0,
) -> IndicesAtAge:
    """`numbers` has a column for each age, and a row for each of `records`, which `main` fitted.

    `spec` is the model that each age starts from. `power` is 1 in the base year.
    """
    ages, failures = {}, {}
    for age, caught in numbers.items():
        if (n := int((caught > 0).sum())) < max(min(min_records, len(caught)), 1):
            failures[age] = (
                f"It was caught in only {count(n, 'record')}, and [ages] min_records is "
                f"{min_records}. Put it in the plus_group, or leave it out."
            )
            continue
        age_spec = _with_zeros(spec, age) if n < len(caught) else spec
        try:
            ages[age] = _checked(fit(age, records.assign(catch=caught), age_spec))
        except InputError as error:
            failures[age] = str(error)
    if not ages:
        age, reason = next(iter(failures.items()))
        raise ModelError(f"[ages]: no age could be fitted. Age {age}: {reason}")
    year = records["year"].to_numpy(dtype=int)
    effort = records[exposure_column(spec.formula)].groupby(year).sum()
    nominal = numbers.groupby(year).sum().div(effort, axis=0).reindex(years)
    positive = (numbers > 0).groupby(year).sum().reindex(years, fill_value=0)
    tables = {
        age: _table(ages.get(age), nominal[age], power).assign(positive=positive[age])
        for age in numbers
    }
    table = pd.concat(tables, names=["age", "year"]).swaplevel().sort_index().reset_index()
    return IndicesAtAge(
        index_at_age=table,
        age_fits=pd.DataFrame(
            _describe(age, positive[age], ages.get(age), failures.get(age), age == plus_group)
            for age in numbers
        ),
        age_field_parameters=_field_parameters(ages) if spec.fields else None,
        consistency=internal_consistency(table, plus_group),
        ages=ages,
        warnings=tuple(_notes(main, ages, failures, nominal)),
    )


def _with_zeros(spec: Spec, age: int) -> Spec:
    """To drop an age's zeros would raise it by how rare it is, and hide its weak years."""
    if spec.support is not Support.POSITIVE:
        return spec
    if spec.correlation != "none":
        raise InputError(
            f"[ages]: age {age} has zeros, which need a delta model, and a delta model cannot have "
            f"correlation. {instead_of_correlation(spec.formula)}"
        )
    return replace(spec, family=f"delta-{spec.family}")


def _checked(fit: Standardisation) -> Age:
    age = Age(fit, mean_level(fit))
    if not (np.isfinite(age.series.se).all() and 0 < age.level < np.inf):
        raise ModelError(
            "Its index has no finite standard error. Use fewer terms, or a plus_group."
        )
    return age


def _table(age: Age | None, nominal: pd.Series, power: LogSeries | None) -> pd.DataFrame:
    columns = ["index", "se_log", "lower", "upper"]
    columns += ["corrected", *(f"corrected_{name}" for name in columns[1:])]
    table = pd.DataFrame(np.nan, nominal.index, columns)
    if age:
        series = replace(age.series, log=age.series.log + np.log(age.level))
        table[columns[:4]] = series.table("index").reindex(table.index)
        table[columns[4:]] = _corrected(series, power).table("index").reindex(table.index)
        has_power = table.index.isin(power.labels if power else table.index)
        table.loc[nominal == 0, "index"] = 0
        table.loc[(nominal == 0) & has_power, "corrected"] = 0
    return table.assign(nominal=nominal)


def _corrected(series: LogSeries, power: LogSeries | None) -> LogSeries:
    """The two errors are added as if independent, which makes the interval slightly too wide."""
    if power is None:
        return series
    years = series.labels.intersection(power.labels)
    ratio = series.only(years).minus(power.only(years))
    return ratio if years.empty else replace(ratio.centred(), log=ratio.log)


def _describe(
    number: int, positive: pd.Series, age: Age | None, failure: str | None, is_plus: bool
) -> dict[str, object]:
    return {
        "age": number,
        "plus_group": is_plus,
        "positive": positive.sum(),
        "years": (positive > 0).sum(),
        "family": age.fit.model.spec.family if age else "not fitted",
        "formula": str(age.fit.model.spec.formula) if age else None,
        "median_se_log": np.median(age.series.se) if age else np.nan,
        "remarks": " ".join(age.fit.warnings) if age else failure,
    }


def _field_parameters(ages: Mapping[int, Age]) -> pd.DataFrame:
    tables = {number: field_parameters(age.fit.model) for number, age in ages.items()}
    return stacked(tables, "age")


def _notes(
    main: Standardisation,
    ages: Mapping[int, Age],
    failures: Mapping[int, str],
    nominal: pd.DataFrame,
) -> Iterator[str]:
    family = main.model.spec.family
    said = {age: [f"left missing. {reason}"] for age, reason in failures.items()}
    for number, age in ages.items():
        said[number] = []
        if age.fit.model.spec.family != family:
            said[number].append(
                f"absent from some records, so fitted as delta-{family}. Those zeros are kept, "
                f'even with zeros = "drop". To confirm that, set family = "delta-{family}".'
            )
        if len(barren := nominal.index[nominal[number] == 0]):
            said[number].append(
                f"never caught in {year_spans(barren)}. The index is 0 there, with no standard "
                "error, and XSA and SAM treat that as missing. If there are many such years, "
                "leave the age out."
            )
    for text in dict.fromkeys(text for age in sorted(said) for text in said[age]):
        alike = [age for age in sorted(said) if text in said[age]]
        yield f"{named('Age', alike)}: {text}"
    yield from _notes_on_fits(main, ages)


def _notes_on_fits(main: Standardisation, ages: Mapping[int, Age]) -> Iterator[str]:
    """Warnings that differ only in their figures are given once."""
    kinds: dict[str, dict[int, str]] = {}
    for number, age in ages.items():
        for text in age.fit.warnings:
            if text not in main.warnings and not is_about(text, *_ROUTINE):
                kinds.setdefault(_FIGURES.sub("", text), {})[number] = text
    for texts in kinds.values():
        first, text = next(iter(texts.items()))
        whose = f" These figures are for age {first}. See age_fits.csv for the other ages."
        differ = len(set(texts.values())) > 1
        yield reworded(text, f"{named('Age', texts)}: {text}{whose * differ}")


def cohort_pairs(index_at_age: pd.DataFrame, plus_group: int | None) -> pd.DataFrame:
    """Each cell and the same cohort's next, as `next_index` and so on, where all are above 0."""
    columns = list(_FORMS.values())
    cells = index_at_age.set_index(["year", "age"])[columns]
    # A plus group holds many cohorts.
    cells = cells[
        (cells > 0).all(axis=1).to_numpy() & (index_at_age["age"] != plus_group).to_numpy()
    ]
    later = cells.add_prefix("next_").reset_index()
    later[["year", "age"]] -= 1
    return cells.reset_index().merge(later, on=["year", "age"])


def internal_consistency(index_at_age: pd.DataFrame, plus_group: int | None) -> pd.DataFrame:
    """The correlation of the log index with that of the next age in the next year."""
    rows = []
    for age, pairs in cohort_pairs(index_at_age, plus_group).groupby("age"):
        if len(pairs) >= _FEWEST_COHORTS:
            logs = np.log(pairs.drop(columns=["year", "age"]))
            with np.errstate(invalid="ignore", divide="ignore"):
                found = [logs[name].corr(logs[f"next_{name}"]) for name in _FORMS.values()]
            rows.append((age, age + 1, len(pairs), *found))
    return pd.DataFrame(rows, columns=["age", "next_age", "cohorts", *_FORMS])
