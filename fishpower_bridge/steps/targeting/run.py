"""[targeting]: columns for the fleet's records, and terms for its models."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from ...arrays import natural_key
from ...config.analysis import Analysis
from ...config.keys import Column
from ...errors import InputError, blaming, count, suggest
from ...logbook.records import Records
from ...logbook.shapes.long import EVERY_SPECIES
from ...reading.cells import header_key
from ...roles import role_or_name
from ..columns import Wanted
from ..context import FleetRun, Job
from ..findings import Findings
from ..index import run as model
from ..index.cpue import fit_cpue
from ..index.settings import Candidate, MainModel
from ..index.standardise import Standardisation, year_series
from ..records.run import FleetRecords, wanted_columns
from . import guards
from .composition import Composition, compose
from .effect import index_step, with_effects
from .habitat import Habitat
from .method import find_tactics
from .r_check import TargetingCase
from .selection import OTHER_CATCH, SELECTED, TACTIC
from .settings import MOST_COMPONENTS, Targeting
from .terms import columns_of, highest_component, with_targeting, without_targeting

C = TypeVar("C", bound=Candidate)

_MADE = {
    "cluster": (TACTIC,),
    "pca": (*(f"pc{i + 1}" for i in range(MOST_COMPONENTS)), OTHER_CATCH),
    "stephens-maccall": (SELECTED,),
}


def columns(settings: Targeting, analysis: Analysis) -> Wanted:
    wanted = Wanted(made=_MADE[settings.method])
    if settings.by == "trip":
        wanted += Wanted.of("label", "trip")
    elif settings.by == "vessel-month":
        wanted += Wanted.of("label", "vessel") + Wanted.of("auto", "month")
    return wanted if analysis.data.species else wanted + Wanted(optional=(EVERY_SPECIES,))


def run(settings: Targeting, context: FleetRun) -> Findings:
    """Over the whole fleet, so that a tactic means the same to every model and to index vessels."""
    analysis, fleet, job = context.analysis, context.fleet, context.job
    job.progress("Finding what each record targeted")
    frame = fleet.records.frame
    with blaming("[targeting]"):
        if taken := [name for name in _MADE[settings.method] if name in frame]:
            raise InputError(
                f"it makes the column {taken[0]}, and the logbook or [derive] has one already. "
                "Rename that, or remove [targeting] to use it."
            )
        named = set(wanted_columns(analysis).required)
        settings = _with_components(settings, highest_component(named))
        species = _species(analysis, settings, fleet)
        composition = compose(frame, species, settings.by, settings.min_occurrence)
        result = find_tactics(frame, composition, settings)
    facts: dict[str, object] = {
        "species": list(composition.species),
        "units": len(composition.catches),
        "no_other_catch": int(composition.by_record(~composition.has_catch, False).sum()),
        "by_rule": not (settings.clusters or settings.components) and settings.threshold is None,
    }
    if isinstance(result.estimate, Habitat):
        facts["threshold"] = result.estimate.threshold
    found = Findings.of(result) + Findings(
        notes=list(_notes(settings, fleet.records, composition)),
        facts={"targeting": facts},
        cases={"targeting": TargetingCase(frame, species, settings, result)},
    )
    fleet = replace(fleet, records=fleet.records.assign(**result.columns))
    if settings.include_modelled:
        on_catch = fleet.catch_columns | set(map(header_key, result.columns))
        fleet = replace(fleet, catch_columns=on_catch)
    if SELECTED not in result.columns:
        analysis = _with_terms(analysis, frame, pd.DataFrame(result.columns), job)
    return found + Findings(fleet=fleet, revised=analysis)


def _with_components(settings: Targeting, named: int | None) -> Targeting:
    if settings.method != "pca" or not named:
        return settings
    if named > (settings.components or named):
        raise InputError(
            f"components = {settings.components} gives no pc{named}. Raise it, or remove it."
        )
    return replace(settings, components=settings.components or named)


def _species(analysis: Analysis, settings: Targeting, fleet: FleetRecords) -> list[str]:
    """In the order of their names, so that the order in which they were listed cannot matter."""
    known = {header_key(name): name for name in fleet.species}
    for name in settings.leave_out:
        if header_key(name) not in known:
            raise InputError(
                f"leave_out: '{name}' is not one of the species. {suggest(name, known.values())}"
            )
    left_out = [known[header_key(name)] for name in settings.leave_out]
    unwanted = {*fleet.catch_columns, *_behind_catch(analysis), *map(header_key, left_out)}
    frame = fleet.records.frame
    others = [
        name
        for key, name in known.items()
        if key not in unwanted and not guards.is_the_catch(frame[name], frame)
    ]
    # Those that the user leaves out are in a total all the same.
    totals = guards.totals_among([*others, *left_out], frame)
    others = [name for name in others if name not in totals]
    if not others:
        raise InputError(
            'there are no other species. List their columns as species = ["..."] under [data].'
        )
    return sorted(others, key=natural_key) + ["catch"] * settings.include_modelled


def _behind_catch(analysis: Analysis) -> set[str]:
    """The columns that make up the catch: its ages or grades, and what [derive] makes it from."""
    found = {"catch", "cpue", *map(header_key, analysis.ages.catches if analysis.ages else ())}
    for name, tree in reversed(analysis.derive.items()):
        if header_key(role_or_name(name, analysis.columns)) in found:
            found |= {header_key(role_or_name(used, analysis.columns)) for used in tree.columns}
    return found


def _notes(settings: Targeting, records: Records, composition: Composition) -> Iterator[str]:
    if settings.include_modelled:
        yield guards.MODELLED_IS_IN
    if (unknown := composition.units < 0).any():
        lacking = "" if settings.by == "record" else f", or their {settings.by} is unknown"
        yield (
            f"[targeting] has no composition for {count(int(unknown.sum()), 'record')} "
            f"({records.place(unknown)}), so they are not fitted: a species' catch is blank or "
            f'negative{lacking}. If a blank means no catch, set blank_catch = "zero" under [data].'
        )
    yield from guards.notes_on_gaps(records.frame, composition.species)


def _with_terms(analysis: Analysis, frame: pd.DataFrame, made: pd.DataFrame, job: Job) -> Analysis:
    def extended(settings: C) -> C:
        formula = with_targeting(model.model_spec(settings, frame, job.engine).formula, made)
        # Tactics differ between grounds, but they describe the fishing and not the fish.
        added = columns_of(formula.all_variables).intersection(made).difference(settings.density)
        catchability = (*settings.catchability, *map(Column, sorted(added)))
        return replace(settings, formula=formula, catchability=catchability)

    reference = analysis.power
    if reference and reference.formula:
        reference = replace(reference, formula=with_targeting(reference.formula, made))
    return replace(
        analysis,
        model=analysis.model and extended(analysis.model),
        models={name: extended(settings) for name, settings in analysis.models.items()},
        power=reference,
    )


def review(settings: Targeting, context: FleetRun) -> Findings:
    """After the main model is fitted: what targeting did to the index."""
    main, fleet, found, records = context.main, context.fleet, context.found, context.records
    more = Findings()
    if "tactics" in found.tables:
        more += Findings(tables={"tactics": with_effects(found.tables["tactics"], main)})
    made = _MADE[settings.method]
    unselected = _unselected(fleet, made)
    if found.geography and unselected:
        records = found.geography.on_mesh(records, main)
    more += Findings(notes=list(guards.notes_on_presence(main.model, made)))
    return more + _step(context.model, made, main, unselected, records, context.job)


def _unselected(fleet: FleetRecords, made: tuple[str, ...]) -> FleetRecords | None:
    """The fleet with the rules that it would have without targeting, if that selects records."""
    rules = fleet.rules
    if rules and rules.where and not set(made).isdisjoint(rules.where.columns):
        return replace(fleet, rules=replace(rules, where=rules.where.without(made)))
    return fleet if SELECTED in made else None


def _step(
    settings: MainModel,
    made: tuple[str, ...],
    main: Standardisation,
    unselected: FleetRecords | None,
    records: Records,
    job: Job,
) -> Findings:
    if main.series is None:
        return Findings()
    job.progress("Fitting the model without targeting")
    spec = main.model.spec.with_formulas(lambda formula: without_targeting(formula, made))
    notes = []
    if spec == main.model.spec and not unselected:
        notes.append(
            "[targeting] has no effect on the index, because stepwise left its terms out. To keep "
            "them, remove stepwise."
        )
    try:
        frame = main.model.data.frame
        if unselected:
            everyone = replace(records, frame=records.frame.drop(columns=SELECTED, errors="ignore"))
            last = settings.drop_last_years
            frame, _ = model.records_to_fit(unselected, everyone, spec, settings, last, "model")
        options = replace(main.options, cluster=None)
        without = year_series(fit_cpue(frame, spec, settings.weights), options)
    except InputError as error:
        return Findings(notes=[f"There is no index without [targeting] to compare with: {error}"])
    return Findings(tables={"targeting_index": index_step(without, main.series)}, notes=notes)
