"""[data], [columns] and [select]: the records that every other section starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array
from ...config.analysis import Analysis
from ...config.formulas import made_from
from ...config.logbook import Select
from ...errors import InputError, suggest
from ...logbook.load import load_logbook
from ...logbook.pseudonyms import Pseudonyms
from ...logbook.records import IMPOSSIBLE_DATE, Records
from ...logbook.selection import select
from ...logbook.written import Written
from ...reading.labels import is_among
from ...roles import role_or_name
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..registry import asked_for
from .checksums import checksums
from .losses import Losses
from .on_catch import ON_CATCH, catch_columns, fleet_on_catch

_RATES_ALONE = (
    "The logbook has rates but no effort, so the tuning file divides the catch at age by a count "
    "of records. That is right only if they are all the fleet's records, and each represents the "
    "same effort in every year. Name the effort under [columns], or use [ages]."
)


@dataclass(frozen=True)
class FleetRecords:
    records: Records
    pseudonyms: Pseudonyms
    rules: Select | None  # None for records that are exempt
    roles: Mapping[str, str]
    catch_columns: frozenset[str]
    species: tuple[str, ...] = ()  # the columns of catches by species
    index_vessels: tuple[str, ...] = ()
    written: Written = field(default_factory=Written)
    positions: Array | None = None  # longitude and latitude, by position among all rows read
    title: str = ""  # of the model that they are for, if its warnings need one

    @cached_property
    def split(self) -> tuple[Records, Records]:
        """The records without those of the index vessels, and those."""
        return split_index_vessels(self.index_vessels, self.records)

    def selected(self, records: Records) -> tuple[Records, Findings]:
        """Those of `records` that pass the [select] rules."""
        if self.rules is None:
            return records, Findings()
        notes: list[str] = []
        records = records.require_some("the analysis")
        chosen = select(records, self.rules, self.roles, self.catch_columns, notes)
        return chosen.records, Findings(
            notes=[self.pseudonyms.scrub_note(note) for note in notes],
            selection=chosen.table if len(chosen.table) else None,
            facts=ON_CATCH if chosen.on_catch else {},
        )

    def accounted(self, records: Records, section: str) -> tuple[pd.DataFrame, Findings]:
        """The records with any vessel names hidden, and the list of what `section` left out."""
        frame = self.pseudonyms.hide(records.require_some(f"[{section}]").frame)
        losses = Losses(self.records, records)
        # The main model's losses are the run's; those of any other analysis name that analysis.
        about = "" if section == "model" else f"{self.title or _name_of(section)}: "
        return frame, Findings(
            dropped={section: records.dropped_table()},
            analysed=replace(records, frame=frame),
            notes=[about + note for note in losses.notes()],
            facts=ON_CATCH if section == "model" and losses.zeros else {},
        )


def _name_of(section: str) -> str:
    names = {"power": "Index vessels", "partial_f": "Partial F"}
    return names.get(section, section.capitalize())


def columns(files: object, analysis: Analysis) -> Wanted:
    rules = analysis.select
    wanted = Wanted.of("number", "catch", "effort", *analysis.species) + Wanted(optional=("date",))
    if rules.where:
        names = (role_or_name(name, analysis.columns) for name in rules.where.columns)
        wanted += Wanted.of("lenient", *names)
    if rules.min_years or rules.min_records or rules.min_catch_share or rules.every_year:
        wanted += Wanted.of("label", "vessel")
    if rules.min_years or rules.every_year:
        wanted += Wanted.of("number", "year")
    if "order" in analysis.columns:
        wanted += Wanted(optional=("day", "order"))
    return wanted


def wanted_columns(analysis: Analysis) -> Wanted:
    """The columns of the logbook that the steps of this analysis read."""
    wanted = Wanted()
    for step in asked_for(analysis, "fleet"):
        if step.entry == "run" and (columns_of := step.function("columns")):
            wanted += columns_of(step.settings_in(analysis), analysis)
    return wanted


def run(files: object, context: FleetRun) -> Findings:
    context.job.progress("Reading the logbook")
    analysis = context.analysis
    # Notes on the files that were read before may quote vessels' names too.
    wanted, notes = wanted_columns(analysis).in_logbook(), list(analysis._notes)
    logbook = load_logbook(analysis, wanted.required, wanted.optional, notes, context.job.read)
    records, summed = logbook.records, logbook.summed
    rates_alone = logbook.measures["effort_is_records"] and logbook.measures["catch_is_from_rate"]
    if rates_alone and analysis.tuning.catch_at_age:
        notes.append(_RATES_ALONE)
    pseudonyms = Pseudonyms.of(records.frame, notes) if analysis.report.anonymise else Pseudonyms()
    pseudonyms = replace(pseudonyms, telling=made_from("vessel", analysis))
    found = Findings(
        tables={"flagged": logbook.flagged} | ({} if summed is None else {"summed": summed}),
        notes=[pseudonyms.scrub_note(note) for note in notes],
        facts={"records_read": logbook.rows_read, "records_in_fleet": len(records.frame)}
        | logbook.measures,
    )
    if analysis.model:
        found += Findings(tables={"record_checksums": _checksums(records.frame, analysis)})
    on_catch = catch_columns(analysis)
    vessels = analysis.power.index_vessels if analysis.power else ()
    fleet = FleetRecords(
        records,
        pseudonyms,
        analysis.select,
        analysis.columns,
        on_catch,
        logbook.species,
        vessels,
        logbook.written,
        logbook.positions,
    )
    unverified = ["[data] where"] * bool(analysis.data.where) + ["[derive]"] * bool(analysis.derive)
    return found + Findings(fleet=fleet, unverified=unverified) + fleet_on_catch(analysis, logbook)


def _checksums(frame: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """With `anonymise`, no label has one, since a guessed name could be tested against it."""
    names = frame.columns.drop(["year", IMPOSSIBLE_DATE], errors="ignore")
    is_hidden = analysis.report.anonymise
    return checksums(frame, [n for n in names if not is_hidden or frame[n].dtype.kind in "iuf"])


def split_index_vessels(names: Sequence[str], fleet: Records) -> tuple[Records, Records]:
    chosen = np.zeros(len(fleet.frame), dtype=bool)
    for name in names:
        vessels = fleet.frame["vessel"]
        if not (matches := is_among(vessels, [name])).any():
            hint = suggest(name, vessels.cat.categories)
            raise InputError(f"[power] index_vessels: the fleet has no vessel '{name}'. {hint}")
        chosen |= matches
    rest = fleet.without(chosen, "index vessel: used for the reference series instead")
    return rest, Records(fleet.frame[chosen], fleet.origin)
