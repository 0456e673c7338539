"""Writing the figures, and the documents that show them."""

import base64
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import jinja2

from ..resources import resource
from .assemble import assemble
from .blocks import ReportDocument
from .content import Content
from .gallery import Gallery


def write_documents(
    content: Content, gallery: Gallery, of_fleets: Mapping[str, Gallery], folder: Path
) -> None:
    _write_figures(gallery, folder)
    for name, fleet in content.fleets.items():
        _write_figures(of_fleets[name], folder / fleet.folder)
    report = assemble(content, gallery, of_fleets)
    write_page(report, folder / "report.html")
    if content.settings["report"]["word"]:
        from .word.document import write_document

        write_document(report, folder / "report.docx")


def _write_figures(gallery: Gallery, folder: Path) -> None:
    for picture in chain(*gallery.values()):
        (folder / picture.file).parent.mkdir(parents=True, exist_ok=True)
        (folder / picture.file).write_bytes(picture.png)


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
