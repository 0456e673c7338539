"""The pieces of Markdown that the reference pages share."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


def code(text: object) -> str:
    return f"`{text}`"


def either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def prose(text: str) -> str:
    """On one line. A path such as docs/space.md becomes a link that has the page's title."""
    return re.sub(r"docs/([\w/-]+\.md)(#[\w-]+)?", _link, " ".join(text.split()))


def _link(path: re.Match[str]) -> str:
    if path[1].startswith("reference/"):  # these may not have been written yet
        title = "the reference"
    else:
        title = (DOCS / path[1]).read_text("utf-8").partition("\n")[0].removeprefix("# ")
    return f"[{title}](../{path[1]}{path[2] or ''})"
