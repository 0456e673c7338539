"""The summary, and the headings, formats and charts of the tables' sheets."""

import io
import textwrap
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from ...formats.csv import is_text
from ...steps.fleets.overview import stacked
from ..archive import parts_of, write_archive
from ..content import Content
from ..outline import all_clear, answers, in_order, is_record_level, title, worries
from ..style import BLUE, GREY, ORANGE
from ..table import typical_size
from ..text import sentence, visible
from .rows import Texts, with_rows

_MAX_ROWS = 20_000
_UNREAD = ("residuals", "checksums")  # long tables that only a program would read
_TEXTS = "xl/sharedStrings.xml"
_SUMMARY_WIDTHS = (38, 100)
_CHARTS = {
    "index": ("Relative abundance", {"nominal": GREY, "index": BLUE, "corrected": ORANGE}),
    "effort": ("Effort", {"nominal_effort": GREY, "effective_effort": BLUE}),
}


def write_workbook(content: Content, path: Path) -> None:
    every = _with_fleets(content)
    tables = {n: t for n, t in every.items() if len(t) <= _MAX_ROWS and not n.endswith(_UNREAD)}
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"in_memory": True}) as book:
        # A fixed date keeps the file the same from run to run.
        book.set_properties({"title": visible(content.name), "created": datetime(2000, 1, 1)})
        _summary(book, content, every, tables)
        style = cache(lambda **look: book.add_format(look))
        styles = {name: _headed(_blank(book, name), table, style) for name, table in tables.items()}
        for name in filter(content.tables.__contains__, _CHARTS):
            chart = _chart(book, name, content)
            book.get_worksheet_by_name(name).insert_chart(len(tables[name]) + 2, 0, chart)
    parts = parts_of(saved)
    texts = Texts(parts[_TEXTS])
    for number, (name, table) in enumerate(tables.items(), 2):
        sheet = f"xl/worksheets/sheet{number}.xml"
        parts[sheet] = with_rows(parts[sheet], table, [s.xf_index for s in styles[name]], texts)
    write_archive(parts | {_TEXTS: texts.xml()}, path)


def _with_fleets(content: Content) -> dict[str, pd.DataFrame]:
    """The tables of several fleets share a sheet, unless the stock has a table of that name."""
    tables, fleets = dict(content.tables), content.fleets.items()
    for table in dict.fromkeys(table for _, fleet in fleets for table in fleet.tables):
        if table not in tables and not is_record_level(table):
            tables[table] = stacked({name: f[table] for name, f in fleets if table in f.tables})
    return in_order(tables)


def _summary(
    book: Any, content: Content, every: dict[str, pd.DataFrame], tables: dict[str, pd.DataFrame]
) -> None:
    sheet = _blank(book, "summary")
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for i, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(i, i, width)
    _text(sheet, 0, 0, visible(content.name), book.add_format({"bold": True, "font_size": 14}))
    sheet.set_row(0, 22)
    concerns = worries(content) or [all_clear(content)]
    lines = [*answers(content), ("", "")]
    lines += [("" if i else "Warnings and failed checks", text) for i, text in enumerate(concerns)]
    for row, line in enumerate(lines, 2):
        _text(sheet, row, 0, line[0], bold)
        _text(sheet, row, 1, sentence(line[1]), wrapped)
        sheet.set_row(row, _height(line))
    for row, name in enumerate(every, len(lines) + 3):
        if name in tables:
            sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        else:
            sheet.write_string(row, 0, f"{name}.csv")
        caution = " (record level)" if is_record_level(name) else ""
        sheet.write_string(row, 1, title(name, every) + caution)


def _height(texts: Sequence[str]) -> float:
    """In points. A height that is left to the spreadsheet suits the screen, and not the printer."""
    pairs = zip(texts, _SUMMARY_WIDTHS, strict=True)
    return min(409, 4 + 15 * max(1, *(len(textwrap.wrap(text, width)) for text, width in pairs)))


def _blank(book: Any, name: str) -> Any:
    """It prints across one A4 page, under its first row."""
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_paper(9)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&R&P")
    return sheet


def _text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """write() would read =1 as a formula, and even write_string() reads <r>...</r> as XML."""
    if text.startswith("<r>"):
        sheet.write_rich_string(row, column, "<", "r", text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _headed(sheet: Any, table: pd.DataFrame, style: Callable[..., Any]) -> list[Any]:
    """Writes the headings, and returns the format of each column."""
    styles = []
    for i, (heading, column) in enumerate(table.rename(columns=str).items()):
        text = is_text(column)
        _text(sheet, 0, i, heading, style(bold=True, bottom=1, align="left" if text else "right"))
        styles.append(style(num_format="@" if text else _number_format(heading, column)))
        widest = max(map(len, map(str, column.iloc[:500].tolist())), default=0) if text else 10
        sheet.set_column(i, i, min(max(widest, len(heading)) + 2, 100), styles[-1])
    return styles


def _number_format(name: str, column: pd.Series) -> str:
    if column.dtype.kind in "iub":
        return "0"
    typical = typical_size(column)
    if name.endswith("p_value") or typical < 0.005:
        return "[=0]0;[<0.001]0.00E+00;0.0000"
    return "#,##0" if typical >= 1000 else "0.000"


def _chart(book: Any, name: str, content: Content) -> Any:
    table, (axis, series) = content[name], _CHARTS[name]
    chart = book.add_chart({"type": "line"})
    for column, colour in series.items():
        if column != "corrected" or "power" in content:
            i = table.columns.get_loc(column)
            chart.add_series(
                {
                    "name": [name, 0, i],
                    "categories": [name, 1, 0, len(table), 0],
                    "values": [name, 1, i, len(table), i],
                    # For viewers that show a chart without reading its cells.
                    "categories_data": table.iloc[:, 0].tolist(),
                    "values_data": [None if pd.isna(value) else value for value in table[column]],
                    "line": {"color": colour, "width": 2},
                }
            )
    unit = visible(content.effort_unit) if name == "effort" else "geometric mean 1"
    chart.set_x_axis({"name": "Year"})
    chart.set_y_axis({"name": f"{axis} ({unit})", "min": 0, "major_gridlines": {"visible": False}})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 640, "height": 360})
    return chart
