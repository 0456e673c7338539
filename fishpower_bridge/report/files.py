"""Writing all the files for people."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from ..resources import resource
from .assemble import assemble
from .blocks import ReportDocument
from .content import Content
from .excel.workbook import write_workbook
from .pictures import Picture


def write_figures(pictures: Sequence[Picture], folder: Path) -> None:
    for picture in pictures:
        (folder / picture.file).parent.mkdir(exist_ok=True)
        (folder / picture.file).write_bytes(picture.png)


def write_report(
    content: Content,
    pictures: Sequence[Picture],
    folder: Path,
    of_fleets: Mapping[str, Sequence[Picture]],
) -> None:
    report = assemble(content, pictures, of_fleets)
    write_page(report, folder / "report.html")
    write_workbook(content, folder / "results.xlsx")
    if content.settings["report"]["word"]:
        from .word.document import write_document

        write_document(report, folder / "report.docx")


def write_page(report: ReportDocument, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = environment.get_template("report.html").render(report=report)
    path.write_text(page, encoding="utf-8", newline="\n")
