"""report.html: one file that needs no network."""

import base64
from pathlib import Path

import jinja2
import pandas as pd

from ..resources import resource
from . import headline, prose
from .catalogue import SECTIONS, is_record_level, title
from .content import Content
from .figures.gallery import draw_all
from .table import Table, formatted

_MAX_ROWS = 25
_ANNUAL_ROWS = 100
# Long tables that a figure shows better. They are in the workbook and their CSV files.
_DRAWN = (
    *("cpue_at_age", "model_indices", "steps", "influence", "effects", "distribution"),
    *("implied_trends", "retrospective", "vessel_coverage", "vessel_overlap", "vessel_series"),
    *("random_effects", "autocorrelation", "catchability_by_month", "standard_effort"),
    *("partial_f_seasonal", "partial_f_cumulative", "partial_f_lifetimes", "partial_f_cuts"),
    *("depletion_ratios", "depletion_surface", "r_comparison", "warnings", "vessel_power"),
    *("coefficients", "reference_coefficients", "partial_f_coefficients", "catchability_effects"),
)


def write_report(content: Content, folder: Path) -> None:
    (folder / "figures").mkdir()
    figures: dict[str, list[dict[str, str]]] = {}
    for picture in draw_all(content):
        (folder / "figures" / f"{picture.name}.png").write_bytes(picture.png)
        data = base64.b64encode(picture.png).decode()
        figures.setdefault(picture.section, []).append(
            {"caption": picture.caption, "data": data, "name": picture.name}
        )
    tables = {section: _tables(content, section) for section in SECTIONS}
    tables["Data"] = [*_dropped(content), *tables["Data"]]
    if content.r_check["comparisons"]:
        caption = (
            "For each quantity, the value that is nearest to its tolerance or farthest past it"
        )
        comparisons = pd.DataFrame(content.r_check["comparisons"])
        tables["R check"].append(
            formatted(comparisons, caption, "r_comparison.csv", _ANNUAL_ROWS, exact=True)
        )
    methods = prose.paragraphs(content)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("report.html").render(
        content=content,
        answers=headline.answers(content),
        r_question=headline.R_QUESTION,
        worries=headline.worries(content),
        lead=figures.pop("lead", []),
        methods=methods,
        references=prose.references(methods),
        sections=[
            name
            for name in SECTIONS
            if name not in ("Data", "R check", "Summary") and (tables[name] or name in figures)
        ],
        figures=figures,
        tables=tables,
        others={
            s: [f"{n}.csv" for n in names if n in content and n in _DRAWN]
            for s, names in SECTIONS.items()
        },
    )
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def _tables(content: Content, section: str) -> list[Table]:
    tables = []
    for name in SECTIONS[section]:
        if name in content and name not in _DRAWN and not is_record_level(name):
            frame = content[name]
            if name == "index":
                frame = frame.loc[:, : "corrected" if "power" in content else "upper"]
            elif name == "effort":
                frame = frame.loc[:, :"upper"]
            elif name == "catchability":
                frame = frame[frame["observed"]]
            most = _ANNUAL_ROWS if frame.columns[0] == "year" else _MAX_ROWS
            tables.append(formatted(frame, title(name), f"{name}.csv", most))
    return tables


def _dropped(content: Content) -> list[Table]:
    tables = []
    for name in content.tables:
        if name in content and name.endswith(("dropped", "flagged")):
            reasons = content[name]["reason"].value_counts().rename("records").reset_index()
            tables.append(
                formatted(reasons[reasons["records"] > 0], title(name), f"{name}.csv", _MAX_ROWS)
            )
    return tables
