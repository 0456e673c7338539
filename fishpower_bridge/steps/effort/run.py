"""[tuning]: effective effort, and the tuning fleet that carries it."""

from collections.abc import Iterator

import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError
from ...formats.exported import widened
from ...formats.lowestoft.fleet import Fleet
from ...formats.lowestoft.hazards import negative_code, without_ages
from ...formats.lowestoft.tables import aged_fleet, at_age_table, biomass_fleet
from ...logbook.records import Records
from ...models.formula.terms import Formula
from ..export.settings import Export
from ..findings import Findings
from ..index.places import summed_over
from ..index.settings import Model
from ..index.standardise import Standardisation
from ..power.annual import FishingPower
from ..records.on_catch import catch_columns, model_on_catch
from .conversion import effective_effort
from .coverage import covered_effort

_TOO_PRECISE = 0.05


def run(
    model: Model,
    analysis: Analysis,
    records: Records,
    index_vessels: Records,
    main: Standardisation,
    power: FishingPower | None,
    at_age: Fleet | None,
) -> Findings:
    """`records` are the fleet's, less any index vessels'. `at_age` is the fleet of [ages]."""
    settings, notes = analysis.tuning, list[str]()
    effort = effective_effort(records.frame, main, power, base_year=model.base_year)
    found = Findings.of(effort)
    if at_age:
        fleet = at_age
    elif settings.catch_at_age:
        # A left side may have put another quantity in place of the fitted records' catch.
        fitted = records.frame.loc[main.model.data.frame.index, ["year", "catch"]]
        frames = records.frame, index_vessels.frame, fitted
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
    return found + Findings(notes=notes, facts=facts, tuning=fleet)


def units(found: Findings) -> Findings:
    """effort.csv travels alone, so it says when its totals are not the logbook's own."""
    if "effort" not in found.tables or not found.facts.get("effort_is_records"):
        return Findings()
    catch = {"catch_unit": "sum of rates"} if found.facts["catch_is_from_rate"] else {}
    table = found.tables["effort"].assign(effort_unit="records", **catch)
    return Findings(tables={"effort": table})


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
    if se.min() < 1e-9 and {"sam", "spict", "ss3", "jabba"} & set(settings.formats):
        raise InputError(
            "The corrected index has a standard error of 0, which would give it an infinite weight "
            "in an assessment. Give the reference series its se_log, or set min_cv under [export]."
        )
    if se.median() < _TOO_PRECISE and "ss3" in settings.formats:
        yield (
            f"The exported se_log is typically {se.median():.2g}. Stock Synthesis takes it as "
            "given, and will follow this fleet at the cost of other data. Set process_error or "
            "min_cv under [export]."
        )
