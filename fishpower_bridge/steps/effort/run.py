"""[tuning]: effective effort, and the tuning fleet that carries it."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...errors import InputError
from ...formats.exported import widened
from ...formats.lowestoft.hazards import negative_code, without_ages
from ...formats.lowestoft.tables import aged_fleet, at_age_table, biomass_fleet
from ...formats.lowestoft.write import format_file
from ...models.formula.terms import Formula
from ..context import FleetRun
from ..export.settings import Export
from ..findings import Findings
from ..index.places import summed_over
from ..records.on_catch import catch_columns, model_on_catch
from .conversion import effective_effort
from .coverage import covered_effort
from .settings import Tuning

_TOO_PRECISE = 0.05
_UNEVEN = 0.1  # of the median standard error, which gives a year 100 times the usual weight


def run(settings: Tuning, context: FleetRun) -> Findings:
    if settings.catch_at_age:
        context.require_index("[tuning]")
    elif context.main.index is None:
        return Findings()
    analysis, model, records, main = context.analysis, context.model, context.records, context.main
    power, notes = context.found.power, list[str]()
    base_year = power.base_year if power else context.base_year(main.require_series().labels)
    effort = effective_effort(
        records.frame, main, power, base_year=base_year, drop_last_years=model.drop_last_years
    )
    found = Findings.of(effort) + _with_units(effort.effort, context.found.facts)
    if context.found.tuning:  # that of [ages]
        fleet = context.found.tuning
    elif settings.catch_at_age:
        # A left side may have put another quantity in place of the fitted records' catch.
        fitted = records.frame.loc[main.model.data.frame.index, ["year", "catch"]]
        frames = records.frame, context.index_vessels.frame, fitted
        coverage = covered_effort(effort.effort, settings.covers, *frames)
        fleet = aged_fleet(analysis.name, settings, coverage.tuning_effort, notes)
        found += Findings.of(coverage) + Findings(tables={"cpue_at_age": at_age_table(fleet)})
    else:
        fleet = biomass_fleet(analysis.name, effort.index, settings.timing)
        if settings._is_written:
            notes += without_ages("tuning.txt", [fleet])
    notes += negative_code(fleet, settings.missing)
    notes += _export_notes(analysis.export, effort.index["corrected_se_log"])
    notes += model_on_catch(main, model.weights, catch_columns(analysis))
    facts = {
        "base_year": effort.base_year,
        "summed_over_areas": bool(places := summed_over(main.model)),
        "summed_over": ":".join(places),
        "vessel_effect": all(map(_has_vessel_effect, main.model.spec.formulas.values())),
    }
    title = f"{analysis.name}: standardised CPUE"
    title += " (one unit of effort for each record)" * context.found.facts["effort_is_records"]
    texts = {"tuning.txt": format_file(title, [fleet], settings.missing)}
    return found + Findings(notes=notes, facts=facts, tuning=fleet, texts=texts)


def _with_units(effort: pd.DataFrame, facts: Mapping[str, Any]) -> Findings:
    """effort.csv is passed on alone, so it says when its totals are not the logbook's own."""
    if not facts["effort_is_records"]:
        return Findings()
    catch = {"catch_unit": "sum of rates"} if facts["catch_is_from_rate"] else {}
    return Findings(tables={"effort": effort.assign(effort_unit="records", **catch)})


def _has_vessel_effect(formula: Formula) -> bool:
    """Without one, a change of vessels counts as creep."""
    groups = [
        *([v.column for v in term] for term in formula.terms if all(v.is_factor for v in term)),
        *(list(term.groups) for term in formula.random if term.intercept),
        *([v.column for v in smooth.variables] for smooth in formula.smooths),
    ]
    return any("vessel" in group and "year" not in group for group in groups)


def _export_notes(settings: Export, se_log: pd.Series) -> Iterator[str]:
    se = widened(se_log, settings.min_cv, settings.process_error)
    is_weighted = settings.has_copies or {"sam", "spict", "ss3", "jabba"} & set(settings.formats)
    if se.min() < 1e-9 and is_weighted:
        raise InputError(
            "The corrected index has a standard error of 0, which would give it an infinite weight "
            "in an assessment. Give the reference series its se_log, or set min_cv under [export]."
        )
    if is_weighted and se.min() < _UNEVEN * se.median():
        yield (
            f"One year's exported se_log is {se.min():.2g}, where the typical one is "
            f"{se.median():.2g}, so an assessment would be tied to that year. This happens in the "
            "middle of a straight trend. Use year as a factor, or set min_cv under [export]."
        )
    if se.median() < _TOO_PRECISE and ("ss3" in settings.formats or settings.ss3_data):
        yield (
            f"The exported se_log is typically {se.median():.2g}. Stock Synthesis takes it as "
            "given, and will fit this fleet closely at the cost of the other data. Set "
            "process_error or min_cv under [export]."
        )
