"""The authors' own title, names and Markdown."""

import datetime

import docx
import lxml.html

from fishpower_bridge.report.assemble import assemble
from fishpower_bridge.report.markdown import from_markdown
from tests.helpers import MODEL, refused

INTRODUCTION = """---
title: not shown
---
# Introduction

Plaice, *Pleuronectes platessa*, is **widely** fished <script>alert(1)</script> {{ 7 * 7 }}
at `r system("ls")`. See [the advice](https://example.org/a) and ![a map](map.png).

## Gears

3. Trawls
   - beam
4. Seines

| gear | boats |
| --- | ---: |
| <b>TBB</b> | 12 |
"""
REPORT = """[report]
word = true
title = "Plaice <in> 7.e"
authors = ["First Author", "Second Author"]
meeting = "Benchmark"
date = 2026-04-20
text = { introduction = "intro.md", discussion = "more.md", references = "refs.md" }
"""


def test_the_authors_text_is_in_both_documents_and_stays_text(project, fleet, unrendered):
    project.add("intro.md", INTRODUCTION)
    project.add("more.md", "Kaikki hyvin täällä.".encode("cp1252"))
    project.add("refs.md", "- Zed, A. 2001. Last.\n- Abe, B. 2002. First.")
    results = project.run(fleet, MODEL + REPORT)
    results.write(project.out)
    page = lxml.html.parse(project.out / "report.html")
    document = docx.Document(project.out / "report.docx")
    headings = [node.text for node in page.xpath("//main/h2")]
    assert headings[0] == "1 Introduction" and headings[4:6] == ["5 Discussion", "References"]
    assert not page.xpath("//script | //td/b | //a[not(starts-with(@href, '#'))]")
    assert not page.xpath("//img[not(starts-with(@src, 'data:'))]")
    assert [node.text for node in page.xpath("//main/p/i")] == ["Pleuronectes platessa"]
    cited = [node.text_content()[:3] for node in page.xpath("//p[@class='reference']")]
    assert cited == ["Abe", "McC", "Zed"]
    for text in (page.getroot().text_content(), "\n".join(p.text for p in document.paragraphs)):
        for phrase in (
            "Plaice <in> 7.e",
            "First Author and Second Author",
            "Benchmark · 2026-04-20",
            'fished <script>alert(1)</script> {{ 7 * 7 }} at r system("ls").',
            "the advice (https://example.org/a) and a map (map.png)",
            "Kaikki hyvin täällä.",
        ):
            assert phrase in text
        assert "not shown" not in text
    assert [cell.text for cell in document.tables[0].rows[1].cells] == ["<b>TBB</b>", "12"]
    assert {"intro.md", "more.md"} < {item["file"] for item in results.content().record["inputs"]}


def test_lists_keep_their_numbers_and_depth():
    blocks = from_markdown(INTRODUCTION, "introduction")
    items = [(b.marker, b.depth, b.text) for b in blocks if getattr(b, "marker", "")]
    assert items == [("3.", 1, "Trawls"), ("•", 2, "beam"), ("4.", 1, "Seines")]


def test_an_own_abstract_replaces_the_written_one_and_today_is_dated(project, fleet):
    project.add("abstract.md", "Ours.")
    sections = MODEL + '[report]\ndate = "today"\ntext = { abstract = "abstract.md" }'
    before = datetime.date.today().isoformat()
    report = assemble(project.run(fleet, sections).content(), {}, {})
    assert [block.text for block in report.abstract] == ["Ours."]
    assert report.occasion.endswith((before, datetime.date.today().isoformat()))


def test_a_missing_file_or_an_unknown_place_is_an_error(project, fleet):
    with refused("[report] text.discussion", "no such file"):
        project.run(fleet, MODEL + '[report]\ntext = { discussion = "none.md" }')
    with refused("'intro'", "introduction"):
        project.run(fleet, MODEL + '[report]\ntext = { intro = "none.md" }')
