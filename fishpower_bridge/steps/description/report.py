"""The report's description of the records."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...errors import count, year_spans
from ...report import style
from ...report.content import Content
from ...report.maps.sheet import Sheet, ratio_scale
from ...report.markup import see
from ...report.section import Answer, ReportSection
from ...report.style import Drawings


def _answers(content: Content) -> Iterator[Answer]:
    summary = content.record["summary"]
    if summary.get("effort_is_records"):
        catch = " The catch is the sum of their rates, and not a weight."
        yield (
            "What is the effort?",
            "Each record counts as one unit of effort. Nominal effort is therefore the number of "
            "records, and effective effort is in records of the base year."
            + catch
            * summary["catch_is_from_rate"],
        )
    elif summary.get("catch_is_from_rate"):
        yield "What is the catch?", "The catch is the logbook's own catch rate times its effort."


def _records(content: Content) -> Iterator[str]:
    if "records_by_year" not in content:
        return
    table, facts = content["records_by_year"], content.record["summary"]
    vessels = f" from {count(facts['vessels'], 'vessel')}" if facts.get("vessels") else ""
    yield (
        f"The fleet has {count(facts['records_in_fleet'], 'record')}{vessels} in "
        f"{year_spans(table['year'])}{see('records_by_year.csv')}."
    )
    if vessels:
        each = _range(table["vessels"], ",")
        yield f"The number of vessels in a year is {each}{see('vessel_coverage.png')}."
    if content.settings["report"]["anonymise"] and vessels:
        yield "Vessels are shown under pseudonyms."
    if table["zero_share"].any():
        shares = _range(table["zero_share"], ".1%")
        yield f"The share of records with zero catch in a year is {shares}."
    else:
        yield "No record has zero catch."
    if "landings_share" in table and table["landings_share"].notna().any():
        yield f"The fleet's catch is {_range(table['landings_share'], '.1%')} of the landings."
    if "effort_map" in content:
        yield f"The map shows where the fleet fished{see('effort_map.png')}."


def _filters(content: Content) -> Iterator[str]:
    if "filters" not in content:
        return
    table = content["filters"]
    read, left = table["remaining"].iloc[[0, -1]]
    if read == left:
        yield "Every record was used in the analysis."
        return
    yield (
        f"Of the {count(int(read), 'row')} that were read, {count(int(left), 'record')} remained "
        f"for the analysis{see('filters.csv')}. They have {1 - table['catch_share'].sum():.1%} of "
        "the fleet's catch."
    )
    if "dropped" in content:
        yield "The file dropped.csv lists each row that was left out, with the reason."


def _range(values: pd.Series, style: str) -> str:
    ends = (format(value, style) for value in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))


def coverage(content: Content) -> Drawings:
    wide = content["vessel_coverage"].pivot(index="vessel", columns="year", values="n")
    wide = wide.reindex(columns=range(int(wide.columns.min()), int(wide.columns.max()) + 1))
    present = wide.notna().to_numpy()
    wide = wide.iloc[np.lexsort([present[:, ::-1].argmax(axis=1), -present.argmax(axis=1)])]
    figure, (axes,) = style.panels(height=np.clip(0.7 + 0.11 * len(wide), 2.2, 4.5))
    extent = (wide.columns[0] - 0.5, wide.columns[-1] + 0.5, -0.5, len(wide) - 0.5)
    image = axes.imshow(
        wide.to_numpy(float),
        "viridis_r",
        aspect="auto",
        origin="lower",
        extent=extent,
        interpolation="nearest",
        vmin=0,
    )
    style.year_axis(axes, "", from_zero=False)
    style.level_axis(axes, list(wide.index), "Vessel", which="y")
    figure.colorbar(image, ax=axes, label="Records")
    caption = (
        "The number of fitted records of each vessel in each year. A blank means that it has none."
    )
    yield "coverage", caption, figure


def effort_map(content: Content) -> Drawings:
    table, facts = content["effort_map"], content.record["summary"]
    sheet, scale = Sheet(table, facts["effort_map_steps"], 0.13), ratio_scale(table["effort"])
    width, height = sheet.steps
    caption = (
        f"The fleet's effort over all years, in cells of {width:g}° of longitude by {height:g}° of "
        "latitude."
    )
    if absent := facts["records_in_fleet"] - int(table["records"].sum()):
        few = ", a cell with fewer than three vessels," * content.settings["report"]["anonymise"]
        caption += (
            f" The map leaves out {count(absent, 'record')} with no effort{few} or a position "
            "that is missing or far from the others."
        )
    figure = sheet.figure({"": table}, "effort", f"Effort ({content.effort_unit})", scale)
    yield "effort_map", caption + sheet.remarks(scale), figure


def _by_year(content: Content) -> pd.DataFrame:
    spare = ["months", "areas", "mean_catch", "mean_effort"]
    spare += ["effort"] * content.record["summary"]["effort_is_records"]
    return content["records_by_year"].drop(columns=spare, errors="ignore")


def _applied(content: Content) -> pd.DataFrame:
    """The first row alone would say nothing."""
    table = content["filters"]
    return table if len(table) > 1 else table[:0]


SECTION = ReportSection(
    title="Records",
    chapter="data",
    about="These results describe the fleet's records.",
    findings=[_records, _filters],
    answers=[_answers],
    tables={
        "records_by_year": "The fleet's records in each year, and the part of them that was fitted",
        "filters": "The records that each filter removed, in the order of the filters",
        "vessel_coverage": "Fitted records by vessel and year",
        "effort_map": "Effort by cell, over all years",
    },
    unprinted=("vessel_coverage", "effort_map"),
    trimmed={"records_by_year": _by_year, "filters": _applied},
    essential=("records_by_year.csv",),
    figures={"vessel_coverage": coverage, "effort_map": effort_map},
    headings={
        "records_by_year.effort": "Effort ({effort})",
        "records_by_year.zero_share": "Records with zero catch",
        "records_by_year.fitted": "Records fitted",
        "records_by_year.fitted_catch_share": "Share of the catch fitted",
        "records_by_year.landings_share": "Catch as a share of total landings",
        "filters.catch_share": "Share of the fleet's catch removed",
    },
)
