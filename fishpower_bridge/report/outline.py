"""The report's sections in their order, and what they say when taken together."""

import re
from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from ..errors import Note, reworded, urgency
from ..steps.diagnostics import report as diagnostics
from ..steps.diagnostics.verdicts import NOT_TESTED
from ..steps.registry import STEPS
from . import r_check
from .content import Content
from .markup import plain
from .section import Answer, ReportSection

T = TypeVar("T")
# The checks whose failure puts the confidence intervals in doubt, and not the index itself.
_OF_INTERVALS = ("autocorrelation", "overdispersion", "residual shape", "ignored noise")
# The checks that a fault of the data makes fail. Their own remedies would only hide that fault.
_SYMPTOMS = {
    "effort twice": ("catch and effort",),
    "units": ("catch and effort",),
    "repeated hauls": ("autocorrelation", "ignored noise"),
}

SUMMARY = ReportSection(
    title="Summary",
    chapter="apart",
    tables={"warnings": "Warnings", "notes": "Notes that need no action"},
    unprinted=("warnings", "notes"),
)
# The other steps are reported in their order.
_FIRST = ("fleets", "combine", "description", "screen", "records", "index", "space", "effects")
_PLACES = {folder: place for place, folder in enumerate(_FIRST, -len(_FIRST))}
_STEPS = sorted(STEPS, key=lambda step: _PLACES.get(step.folder, 0))
_OF_STEPS = {chapter.title: chapter for step in _STEPS for chapter in step.chapters()}
SECTIONS: tuple[ReportSection, ...] = (*_OF_STEPS.values(), r_check.SECTION, SUMMARY)
# The methods for several fleets together follow those for each one.
_OF_FLEETS = {s.title for step in _STEPS if step.folder in _FIRST[:2] for s in step.chapters()}
_TITLES = {name: text for section in SECTIONS for name, text in section.tables.items()}


def title(name: str, tables: Mapping[str, pd.DataFrame]) -> str:
    if rival := re.fullmatch(r"models_(\d+)_dropped", name):
        return f"Records not fitted by the model '{tables['models']['model'][int(rival[1])]}'"
    if name.endswith("_dropped"):
        return f"Records not fitted by {name.removesuffix('_dropped').replace('_', ' ')}"
    return _TITLES[name]


def in_order(tables: Mapping[str, T]) -> dict[str, T]:
    names = dict.fromkeys(["fleet_summary", "indices", "index", "effort", *_TITLES, *tables])
    return {name: tables[name] for name in names if name in tables}


def is_record_level(name: str) -> bool:
    return name.endswith(("dropped", "flagged", "residuals"))


def answers(content: Content) -> list[Answer]:
    """What a reader wants first."""
    asked = (ask(content) for section in SECTIONS for ask in section.answers)
    return [(question, plain(answer)) for found in asked for question, answer in found]


def abstract(content: Content) -> list[str]:
    """A paragraph on the results, one on their effect on the assessment, and one on the checks."""
    paragraphs: list[list[str]] = [[], [], []]
    for section in SECTIONS:
        is_check = section is diagnostics.SECTION or section is r_check.SECTION
        place = 2 if is_check else int(section.chapter == "assessment")
        paragraphs[place] += (text for writer in section.abstract for text in writer(content))
    return [plain(" ".join(texts)) for texts in paragraphs if texts]


def failed_checks(content: Content) -> list[tuple[str, str]]:
    """Each with its finding, apart from those whose cause a warning of the screen has named."""
    if "checks" not in content:
        return []
    faults = content["data_checks"].itertuples() if "data_checks" in content else ()
    explained = {
        check for f in faults if f.status == "warning" for check in _SYMPTOMS.get(f.check, ())
    }
    return [
        (row.check, row.finding)
        for row in content["checks"].itertuples()
        if not row.passed and row.check not in explained
    ]


def worries(content: Content) -> list[str]:
    """The failed checks and the warnings, with those that could move the index most at the top."""
    failed = _ranked_checks(content)
    for name, fleet in content.fleets.items():
        failed += (reworded(text, f"'{name}': {text}") for text in _ranked_checks(fleet))
    return sorted(dict.fromkeys([*failed, *content.record["warnings"]]), key=urgency)


def _ranked_checks(content: Content) -> list[str]:
    return [
        Note(finding, effect=0) if check in _OF_INTERVALS else finding
        for check, finding in failed_checks(content)
    ]


def notes(content: Content) -> list[str]:
    return list(content["notes"]["note"]) if "notes" in content else []


def all_clear(content: Content) -> str:
    """What to say when there are no warnings."""
    if content.fleets and all("checks" in fleet for fleet in content.fleets.values()):
        return "No check failed and there were no warnings."
    if "checks" not in content:
        return "There were no warnings, but the diagnostic checks were not run."
    checks, text = content["checks"], "No check failed and there were no warnings."
    aside = checks["check"][checks["finding"].str.startswith(NOT_TESTED)]
    return f"{text} {NOT_TESTED}: {'; '.join(aside)}." if len(aside) else text


def methods(content: Content) -> list[tuple[str, str]]:
    """Each paragraph, after the title of its section."""
    sections = [s for s in SECTIONS if s.chapter != "apart" or not content.folder]
    writers = [(section.title, writer) for section in sections for writer in section.paragraphs]
    return [(title, text) for title, writer in writers if (text := " ".join(writer(content)))]


def place_in_methods(paragraph: tuple[str, str]) -> tuple[bool, bool, int]:
    place, section = next((i, s) for i, s in enumerate(SECTIONS) if s.title == paragraph[0])
    return section.chapter in ("assessment", "apart"), section.title in _OF_FLEETS, place


def paragraphs(content: Content) -> list[str]:
    return [plain(text) for _, text in methods(content)]


def references(texts: list[str]) -> list[str]:
    """Those that the texts cite."""
    known = {name: entry for section in SECTIONS for name, entry in section.references.items()}
    return sorted(entry for name, entry in known.items() if any(f"{name} " in t for t in texts))
