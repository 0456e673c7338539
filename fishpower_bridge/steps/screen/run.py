"""[screen]: the checks of the records, before they are fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...logbook.pseudonyms import Pseudonyms
from ...reading.cells import header_key
from ...roles import role_or_name
from ..context import FleetRun
from ..findings import Findings
from .finding import Finding, as_table
from .method import screen
from .settings import Screen
from .subject import Subject


def run(settings: Screen, context: FleetRun) -> Findings:
    subject = subject_of(context)
    findings = [_anonymised(found, context.fleet.pseudonyms, subject) for found in screen(subject)]
    tables = {"data_checks": as_table(findings)}
    if "year" in subject.frame:
        tables["records_by_year"] = records_by_year(context.fleet.records.frame)
    incomplete = [y for found in findings if found.check == "incomplete years" for y in found.years]
    return Findings(
        tables=tables,
        notes=[found.note for found in findings],
        facts={"incomplete_years": incomplete} if incomplete else {},
    )


def subject_of(context: FleetRun) -> Subject:
    """The fleet's records, without those that the user has excluded with [select] where."""
    analysis, fleet = context.analysis, context.fleet
    records = fleet.records
    if where := analysis.select.where:
        names = {name: role_or_name(name, analysis.columns) for name in where.columns}
        kept = where.evaluate({name: records.frame[role] for name, role in names.items()}, [])
        if kept.any():
            records = records.without(~kept.fillna(False), "[select] where")
    catches = fleet.catch_columns | set(map(header_key, [*analysis.species, *fleet.species]))
    return Subject(records, analysis, fleet.written, context.found.facts, catches)


def _anonymised(found: Finding, pseudonyms: Pseudonyms, subject: Subject) -> Finding:
    """Any label may hold a vessel's name, and a remedy may repeat the user's own expressions."""
    if not pseudonyms.names:
        return found
    problem, remedy = pseudonyms.scrub_note(found.problem), found.remedy
    analysis = subject.analysis
    has_own_text = analysis.derive or analysis.data.where or analysis.data.missing
    if remedy and (
        has_own_text or "'" in str(remedy.keys.get("formula", "")) or found.check == "spellings"
    ):
        problem += " Run the analysis without anonymise to see the setting that deals with it."
        remedy = None
    return replace(found, problem=problem, remedy=remedy)


def records_by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """How much the fleet fished in each year, and what its usual record was like."""
    first = int(frame["year"].min())
    year = frame["year"].to_numpy(dtype=np.intp) - first
    catch, effort = frame["catch"].to_numpy(), frame["effort"].to_numpy()
    usable = (catch >= 0) & (effort > 0)
    records = np.bincount(year)
    table = pd.DataFrame({"year": first + np.arange(len(records)), "records": records})
    for name in filter(frame.__contains__, ("vessel", "month", "area")):
        column = frame[name]
        codes = (column.cat.codes if column.dtype == "category" else column.fillna(-1)).to_numpy(
            np.intp
        )
        seen = np.zeros((len(records), codes.max() + 2), dtype=bool)
        seen[year, codes] = True  # -1, for a missing value, falls in the spare last place
        table[f"{name}s"] = seen[:, :-1].sum(axis=1)
    counted = pd.Series(np.bincount(year, usable)).replace(0, np.nan)
    for name, values in {
        "mean_catch": catch,
        "mean_effort": effort,
        "zero_share": catch == 0,
    }.items():
        table[name] = np.bincount(year, np.where(usable, values, 0)) / counted
    return table[records > 0].reset_index(drop=True)
