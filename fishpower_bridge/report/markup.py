"""Marks in a section's sentences, for references to its figures and tables and for formulas."""

import re
from collections.abc import Iterator, Mapping

from .blocks import Span
from .text import sentence

# Characters for private use, which no sentence holds for another purpose.
_MARKED = re.compile("\ue000([\\w. ]*)\ue001|\ue002([^\ue003]*)\ue003")


def see(*files: str) -> str:
    """Becomes " (Figure 2; Table 1)" in a document, for those of `files` that it has.

    A table is named as "index.csv", and the figures that are drawn from it as "index.png".
    """
    return f"\ue000{' '.join(files)}\ue001"


def code(text: object) -> str:
    """A formula, a condition or a name in a file."""
    return f"\ue002{text}\ue003"


def plain(text: str) -> str:
    """For the terminal and the workbook."""
    return _MARKED.sub(lambda found: found[2] or "", text)


def spans(text: str, anchors: Mapping[str, list[str]]) -> Iterator[Span]:
    """`anchors` has those of the blocks that each file's name stands for."""
    start = 0
    for found in _MARKED.finditer(text):
        yield Span(sentence(text[start : found.start()]))
        if found[2]:
            yield Span(sentence(found[2]), is_code=True)
        elif targets := [a for file in (found[1] or "").split() for a in anchors.get(file, ())]:
            for i, target in enumerate(targets):
                yield from (Span("; " if i else " ("), Span(target=target))
            yield Span(")")
        start = found.end()
    yield Span(sentence(text[start:]))
