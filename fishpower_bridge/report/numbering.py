"""Numbers for the chapters, figures and tables, once their order is known."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from string import ascii_uppercase

from .blocks import Block, Captioned, Chapter, Heading, Paragraph

_LISTED_LEVELS = 2


def numbered(
    chapters: Sequence[Chapter], references: Chapter, annexes: Sequence[Chapter]
) -> list[Heading | Block]:
    """The document's body in reading order, without the chapters that have nothing in them."""
    body: list[Heading | Block] = []
    for number, chapter in enumerate(filter(None, chapters), 1):
        body += _flat(chapter, [str(number)])
    if references:
        body += [Heading(references.title, 1, "references", True, False), *references.blocks]
    for letter, annex in zip(ascii_uppercase, filter(None, annexes), strict=False):
        body += _flat(annex, [letter])
    return list(_with_numbers(body))


def _flat(chapter: Chapter, place: list[str]) -> Iterator[Heading | Block]:
    number, is_annex, level = ".".join(place), place[0].isalpha(), len(place)
    label = f"Annex {number}:" if is_annex and level == 1 else number
    is_listed = level <= (1 if is_annex else _LISTED_LEVELS)
    anchor = f"section_{'_'.join(place)}"
    yield Heading(f"{label} {chapter.title}", level, anchor, is_listed, place == ["A"])
    yield from chapter.blocks
    for i, part in enumerate(filter(None, chapter.parts), 1):
        yield from _flat(part, [*place, str(i)])


def _with_numbers(body: list[Heading | Block]) -> Iterator[Heading | Block]:
    counts, labels = Counter[str](), dict[str, str]()
    for i, block in enumerate(body):
        if isinstance(block, Captioned):
            counts[block.kind] += 1
            body[i] = block = replace(block, number=counts[block.kind])
            labels[block.anchor] = block.label
    return (_cited(block, labels) if isinstance(block, Paragraph) else block for block in body)


def _cited(paragraph: Paragraph, labels: Mapping[str, str]) -> Paragraph:
    spans = [replace(s, text=labels[s.target]) if s.target else s for s in paragraph.spans]
    return replace(paragraph, spans=spans)
