"""The authors' own Markdown as paragraphs. Nothing in it is run, fetched or passed on as HTML."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

from .blocks import Block, Grid, Paragraph, Span, Style
from .table import Column
from .text import visible

_FRONT_MATTER = re.compile(r"\A---\n\w[\w-]*:.*?\n(---|\.\.\.)\n", re.DOTALL)
_LOOKS = {"strong": "is_bold", "em": "is_italic"}


def from_markdown(text: str, title: str) -> list[Block]:
    """`title` is that of the chapter, which the text need not repeat."""
    text = _FRONT_MATTER.sub("", re.sub(r"\r\n?", "\n", text))
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    blocks = list(_blocks(Node(parser.parse(text)).children))
    match blocks:
        case [Paragraph(style="subheading") as first, *rest] if first.text.lower() == title.lower():
            return rest
    return blocks


def _blocks(nodes: Sequence[Node], style: Style = "plain", depth: int = 0) -> Iterator[Block]:
    for node in nodes:
        match node.type:
            case "paragraph":
                yield Paragraph(list(_spans(node.children)), style, depth=depth)
            case "heading":
                yield Paragraph(list(_spans(node.children)), "subheading")
            case "blockquote":
                yield from _blocks(node.children, "quote", depth)
            case "fence" | "code_block":
                yield Paragraph([Span(visible(node.content.rstrip()), is_code=True)], "code")
            case "bullet_list" | "ordered_list":
                yield from _items(node, depth + 1)
            case "table":
                yield _grid(node)


def _items(node: Node, depth: int) -> Iterator[Block]:
    for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
        marker = f"{number}." if node.type == "ordered_list" else "•"
        for block in _blocks(item.children, "item", depth):
            if isinstance(block, Paragraph) and not block.marker:
                block = replace(block, marker=marker)
            yield block
            marker = ""


def _grid(table: Node) -> Grid:
    rows = [row.children for group in table.children for row in group.children]
    columns = []
    for head, *cells in zip(*rows, strict=True):
        is_text = "right" not in str(head.attrs.get("style"))
        texts = [_text(cell.children) for cell in cells]
        columns.append(Column(_text(head.children), texts or [""], is_text))
    return Grid(columns)


def _text(nodes: Iterable[Node]) -> str:
    return "".join(span.text for span in _spans(nodes))


def _spans(nodes: Iterable[Node]) -> Iterator[Span]:
    """A link or an image is shown as its text and its address."""
    for node in nodes:
        match node.type:
            case "text" | "code_inline":
                yield Span(visible(node.content), is_code=node.type == "code_inline")
            case "softbreak" | "hardbreak":
                yield Span(" " if node.type == "softbreak" else "\n")
            case "strong" | "em":
                look = {_LOOKS[node.type]: True}
                yield from (replace(s, **look) for s in _spans(node.children))  # type: ignore[arg-type]
            case _:
                yield from _spans(node.children)
                address = str(node.attrs.get("href") or node.attrs.get("src") or "")
                if address.removeprefix("mailto:") not in ("", _text(node.children)):
                    yield Span(f" ({visible(address)})")
