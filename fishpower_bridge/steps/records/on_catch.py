"""Settings that depend on the catch itself, by whatever name."""

from collections.abc import Collection

from ...config.analysis import Analysis
from ...config.formulas import made_from
from ...logbook.load import Logbook
from ...logbook.selection import MANY_DECIDED, on_catch_note
from ...reading.cells import header_key
from ...roles import role_or_name
from ..findings import Findings
from ..fitting.formula_guards import notes_on_catch
from ..index.standardise import Standardisation
from ..targeting.terms import columns_of

ON_CATCH = {"selected_on_catch": True}  # for the run's summary


def catch_columns(analysis: Analysis) -> frozenset[str]:
    """The catch, and every column that the analysis computes from it, as header keys."""
    found = {"catch", "cpue", "total_catch"}
    if analysis.data and analysis.data.target:
        found.add(analysis.data.target)
    found |= set(analysis.ages.catches if analysis.ages else ())
    found |= {key for role in found for key in made_from(role, analysis)}
    if analysis.metier and any("catch" in rule.species for rule in analysis.metier.rules):
        found.add("metier")
    return frozenset(map(header_key, found))


def fleet_on_catch(analysis: Analysis, logbook: Logbook) -> Findings:
    """[data] where is judged by the columns that it names, and by the usable rows that it drops."""
    names = analysis.data.where.columns if analysis.data.where else ()
    keys = {header_key(role_or_name(name, analysis.columns)) for name in names}
    named = keys & catch_columns(analysis)
    if not named:
        return Findings()
    fleet, usable = logbook.records, logbook.usable_rows()
    outside = sum(
        int(usable[rows].sum()) for rows, why in fleet.dropped if why.endswith("([data] where)")
    )
    if outside < MANY_DECIDED * (outside + len(fleet.frame)):
        return Findings()
    return Findings(notes=[on_catch_note("[data] where", outside, named == keys)], facts=ON_CATCH)


def model_on_catch(main: Standardisation, weights: str | None, known: Collection[str]) -> list[str]:
    """Explaining or weighting the catch by itself does the harm that selecting on it does."""
    used = [weights, *sorted(columns_of(main.model.spec.all_variables))]
    return list(notes_on_catch(name for name in used if name and header_key(name) in known))
