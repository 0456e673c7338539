"""[screen]: the checks of the records, before they are fitted."""

from dataclasses import replace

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
    incomplete = [y for found in findings if found.check == "incomplete years" for y in found.years]
    return Findings(
        tables={"data_checks": as_table(findings)},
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
