"""What R checks before and after the fits, so that the check runs from the file to tuning.txt.

The cases take their settings from the analysis file and their values from the finished tables,
and nothing from the steps between: a step that ignores a setting then shows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from ..config.analysis import Analysis
from ..models.model import Model
from ..rbridge.case import Case
from ..rbridge.check import Group, RCheck, check_against_r, check_groups
from ..rbridge.model import ModelCase
from ..reading.cells import header_key
from ..roles import ROLES, role_or_name
from .ages.r_check import AgesCase
from .context import StockRun
from .effort.r_check import EffortCase
from .findings import Findings
from .fleets.r_check import together
from .index.settings import Candidate
from .records.r_check import Fitted, RecordsCase
from .records.r_reading import ReadingCase


def check_run(stock: StockRun, meanwhile: Iterable[object]) -> tuple[RCheck, dict[str, RCheck]]:
    """The verdict on the whole run, and that on each fleet if there are several."""
    limits = stock.analysis.r_check
    if not stock.is_several:
        found = sum((fleet.found for fleet in stock.fleets), Findings()) + stock.found
        cases = _all_cases(stock.analysis, found)
        return check_against_r(
            cases, limits.timeout, limits.subset, found.unverified, meanwhile
        ), {}
    groups = [Group(_all_cases(f.written, f.found), f.found.unverified) for f in stock.fleets]
    groups.append(Group(stock.found.cases, stock.found.unverified))
    seconds = limits.timeout * len(stock.fleets)
    *verdicts, of_stock = check_groups(groups, seconds, limits.subset, meanwhile)
    fleets = {f.written.name: one for f, one in zip(stock.fleets, verdicts, strict=True)}
    return together(fleets, of_stock if stock.found.cases else None, stock.found.unverified), fleets


def _all_cases(analysis: Analysis, found: Findings) -> dict[str, Case]:
    """In the order of the run, so that the first disagreement is the nearest to its cause."""
    if found.fleet is None or not found.cases:
        return dict(found.cases)
    records, tuning_text = found.fleet.records, found.texts.get("tuning.txt")
    first = "model" if found.main else next(iter(found.cases))
    columns = _as_in_file(analysis, records.frame)
    cases: dict[str, Case] = {
        "logbook": ReadingCase(first, records, analysis.data.file, analysis.columns, columns)
    }
    if fitted := list(_fitted(analysis, found)):
        cases["records"] = RecordsCase(analysis, records, fitted, found.tables)
    cases |= {name: case for name, case in found.cases.items() if isinstance(case, ModelCase)}
    if found.main and found.main.series and found.tuning and tuning_text:
        vessels = cases.get("index vessels")
        reference = vessels.series if isinstance(vessels, ModelCase) else None
        cases["effort"] = EffortCase(
            analysis,
            found.main.series,
            reference,
            found.power,
            found.tables,
            found.tuning,
            tuning_text,
            found.facts.get("incomplete_years", ()),
        )
    cases |= found.cases
    if isinstance(aged := cases.get(AgesCase.NAME), AgesCase) and tuning_text:
        cases[AgesCase.NAME] = replace(aged, text=tuning_text)
    return cases


def _as_in_file(analysis: Analysis, frame: pd.DataFrame) -> list[str]:
    """The numeric columns that hold just what a cell of the file does, if it has such a column."""
    if analysis.data.has_shape:
        return []
    year = ["year"] * ("year" in frame and analysis.data.year_starts == 1)
    others = [name for name in frame if name not in ROLES and frame[name].dtype.kind == "f"]
    made, roles = analysis._measures, analysis.columns
    computed = {header_key(role_or_name(name, roles)) for name in analysis.derive}
    computed |= {"year"} if "date" in computed else set()
    computed |= {"catch"} if made.catch or made.cpue else set()
    computed |= {"effort"} if made.effort or made.one_per_record else set()
    return [n for n in ["catch", "effort", *year, *others] if header_key(n) not in computed]


def _fitted(analysis: Analysis, found: Findings) -> Iterator[tuple[str, Fitted]]:
    if not (analysis.model and found.main):
        return

    def fitted(model: Model, section: str, settings: Candidate) -> Fitted:
        account = found.dropped[section], found.screened[section]
        return Fitted(model, *account, settings.zeros == "drop", section == "power")

    yield "model", fitted(found.main.model, "model", analysis.model)
    if isinstance(case := found.cases.get("index vessels"), ModelCase):
        yield "index vessels", fitted(case.model, "power", analysis.model)
    for i, (name, settings) in enumerate(analysis.models.items(), 1):
        if isinstance(case := found.cases.get(title := f"model '{name}'"), ModelCase):
            yield title, fitted(case.model, f"models_{i}", settings)
