"""The working document: its chapters in order, for one fleet or for several."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import pandas as pd

from ..errors import listing
from . import outline, r_check
from .blocks import Block, Chapter, Paragraph, ReportDocument, Span
from .content import Content
from .gallery import Gallery
from .numbering import numbered
from .pages import Pages
from .text import sentence, visible

_MAX_FLEETS_IN_FULL = 10


def assemble(
    content: Content, gallery: Gallery, of_fleets: Mapping[str, Gallery]
) -> ReportDocument:
    in_full = len(content.fleets) <= _MAX_FLEETS_IN_FULL
    fleets = {
        visible(fleet.title): Pages(fleet, of_fleets[name], has_annex=in_full)
        for name, fleet in content.fleets.items()
    }
    return _Assembly(Pages(content, gallery), fleets).document()


@dataclass(frozen=True)
class _Assembly:
    stock: Pages  # with one fleet, all of its results are here
    fleets: Mapping[str, Pages]

    @property
    def content(self) -> Content:
        return self.stock.content

    def document(self) -> ReportDocument:
        content = self.content
        settings = content.settings.get("report", {})
        chapters = [
            Chapter("Introduction", self.own_text("introduction")),
            self.data(),
            self.methods(),
            self.results(),
            Chapter("Effect on the assessment", parts=self.stock.main("assessment")),
            Chapter("Discussion", self.own_text("discussion")),
        ]
        body = numbered(chapters, self.references(), list(self.annexes()))
        occasion = [
            "Working document",
            settings.get("meeting"),
            _date(settings.get("date", content.date)),
        ]
        return ReportDocument(
            title=visible(settings.get("title") or _title(content)),
            authors=visible(listing(settings.get("authors", ()), 100)),
            occasion=visible(" · ".join(filter(None, occasion))),
            r_status=content.r_check["status"],
            abstract=self.own_text("abstract") or self.abstract(),
            lead=self.stock.lead(),
            worries=[sentence(worry) for worry in outline.worries(content)],
            all_clear=outline.all_clear(content),
            body=body,
        )

    def own_text(self, place: str) -> list[Block]:
        if place not in self.content.markdown:
            return []
        from .markdown import from_markdown

        return from_markdown(self.content.markdown[place], place)

    def abstract(self) -> list[Block]:
        return [self.stock.paragraph(text) for text in outline.abstract(self.content)]

    def data(self) -> Chapter:
        def blocks(pages: Pages) -> list[Block]:
            """The text comes before all the figures and tables, since it has no headings."""
            found = chain(*(part.blocks for part in pages.main("data")))
            return sorted(found, key=lambda block: not isinstance(block, Paragraph))

        parts = [Chapter(name, blocks(pages)) for name, pages in self.fleets.items()]
        return Chapter("Data", [*self.own_text("data"), *blocks(self.stock)], parts)

    def methods(self) -> Chapter:
        """What is true of all the fleets is said once."""
        own = {name: outline.methods(pages.content) for name, pages in self.fleets.items()}
        shared = [
            one for one in next(iter(own.values()), []) if all(one in o for o in own.values())
        ]
        parts = [
            Chapter(name, self.run_in(one for one in methods if one not in shared))
            for name, methods in own.items()
        ]
        common = sorted([*shared, *outline.methods(self.content)], key=outline.place_in_methods)
        return Chapter("Methods", [*self.run_in(common), *self.own_text("methods")], parts)

    def run_in(self, methods: Iterable[tuple[str, str]]) -> list[Block]:
        """Each section's first paragraph starts with its title."""
        blocks: list[Block] = []
        titled = set[str]()
        for title, text in methods:
            start = [Span(f"{title}. ", is_bold=True)] * (title not in titled)
            blocks.append(Paragraph([*start, *self.stock.paragraph(text).spans]))
            titled.add(title)
        return blocks

    def results(self) -> Chapter:
        fleets = [Chapter(name, parts=pages.main("results")) for name, pages in self.fleets.items()]
        return Chapter("Results", self.own_text("results"), [*self.stock.main("results"), *fleets])

    def references(self) -> Chapter:
        contents = (self.content, *self.content.fleets.values())
        cited = outline.references([text for one in contents for text in outline.paragraphs(one)])
        entries = [self.stock.paragraph(entry) for entry in cited]
        entries += (block for block in self.own_text("references") if isinstance(block, Paragraph))
        entries.sort(key=lambda entry: entry.text.casefold())
        return Chapter("References", [Paragraph(entry.spans, "reference") for entry in entries])

    def annexes(self) -> Iterator[Chapter]:
        title = "Diagnostics and further results"
        yield Chapter("Further results" if self.fleets else title, parts=self.stock.annex())
        for name, pages in self.fleets.items():
            if pages.has_annex:
                yield Chapter(f"{title} for {name}", parts=pages.annex())
        yield Chapter("Notes that need no action", list(self.notes()))
        checked = {name: p for name, p in self.fleets.items() if p.content.r_check["comparisons"]}
        parts = [Chapter(name, list(_r_check(p))) for name, p in checked.items() if p.has_annex]
        yield Chapter("Check against R", list(_r_check(self.stock)), parts)
        yield Chapter("Software and input files", list(self.provenance()))

    def notes(self) -> Iterator[Block]:
        notes = outline.notes(self.content)
        return (Paragraph([Span(sentence(note))], "item", "•", 1) for note in notes)

    def provenance(self) -> Iterator[Block]:
        record = self.content.record
        versions = listing(f"{name} {version}" for name, version in record["versions"].items())
        engine = f" The fitting engine was {record['fit']['engine']}." if record["fit"] else ""
        yield self.stock.paragraph(
            f"The analysis used {versions}.{engine} run.json has every setting."
        )
        inputs = pd.DataFrame(record["inputs"])[["file", "bytes", "sha256"]]
        table = self.stock.table("inputs", inputs, "The input files.", outline.SUMMARY)
        yield replace(table, file="run.json")


def _r_check(pages: Pages) -> Iterator[Block]:
    check = pages.content.r_check
    agrees = check["status"].startswith("agree")
    verdict, *scope = r_check.in_paragraphs(check["message"])
    yield pages.paragraph(verdict, "plain" if agrees else "alarm")
    yield from map(pages.paragraph, scope)
    if check["comparisons"]:
        yield pages.paragraph(r_check.SECTION.about)
        table = r_check.hardest(pd.DataFrame(check["comparisons"]))
        yield pages.table("r_comparison", table, r_check.CAPTION, r_check.SECTION, exact=True)
    yield from pages.exhibits(r_check.SECTION)


def _title(content: Content) -> str:
    has_index = "index" in content or "indices" in content
    return f"{content.name}: standardised CPUE" if has_index else content.name


def _date(written: str) -> str:
    if written.strip().lower() != "today":
        return written
    return datetime.date.today().isoformat()
