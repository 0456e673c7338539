"""The R package's functions, from their help pages."""

import re
from collections.abc import Iterator

from .markdown import ROOT, code, table

SOURCE = "r_package/man"
_INTRODUCTION = """\
These are the help pages of the R package `fishpower`, without their examples. In R, `?standardise`
shows the same text. [Use R](../from-r.md) is a guide to them."""
_FIRST = ("fishpower-package", "standardise", "fishpower_run", "fishpower-methods", "converters")
_MACRO = re.compile(r"\\(\w+)(?=\{)")
_INLINE = {
    **dict.fromkeys(["code", "command", "env", "file"], "`{}`"),
    **{"link": "{}", "strong": "**{}**", "sQuote": "'{}'", "describe": "\n\n{}\n\n"},
    **{"itemize": "\n\n{}\n\n", "method": "{}", "preformatted": "\n\n`{}`\n\n"},
}


def page() -> Iterator[str]:
    yield from ("# R functions", _INTRODUCTION)
    files = {path.stem: path for path in sorted((ROOT / SOURCE).glob("*.Rd"))}
    for name in dict.fromkeys([*_FIRST, *files]):
        for macro, arguments in _macros(files[name].read_text("utf-8")):
            yield from _part(macro, *arguments)


def _part(macro: str, first: str, second: str = "") -> Iterator[str]:
    if macro == "title":
        yield f"## {first}"
    elif macro == "usage":
        yield f"```text\n{_text(first).strip()}\n```"
    elif macro == "arguments":
        rows = ([code(_line(name)), _line(meaning)] for _, (name, meaning) in _macros(first))
        yield table(["Argument", "Meaning"], rows)
    elif macro in ("description", "details", "format"):
        yield _paragraphs(first)
    elif macro == "value":
        yield from ("### Value", _paragraphs(first))
    elif macro == "section":
        yield from (f"### {first}", _paragraphs(second))


def _macros(text: str) -> Iterator[tuple[str, list[str]]]:
    while found := _MACRO.search(text):
        arguments, text = _braces(text[found.end() :])
        yield found[1], arguments


def _braces(text: str) -> tuple[list[str], str]:
    """The groups in braces that the text starts with, and the rest of it."""
    groups = []
    while text.startswith("{"):
        depth = 0
        end = next(
            i
            for i, sign in enumerate(text)
            if not (depth := depth + {"{": 1, "}": -1}.get(sign, 0))
        )
        groups.append(text[1:end])
        text = text[end + 1 :]
    return groups, text


def _text(text: str) -> str:
    if not (found := _MACRO.search(text)):
        return text.replace(r"\dots", "...").replace(r"\%", "%").replace(r"\item ", "\n\n- ")
    arguments, rest = _braces(text[found.end() :])
    inner = [_text(argument) for argument in arguments]
    if found[1] == "item":
        made = f"\n\n- {inner[0]}: {inner[1]}"
    elif found[1] == "tabular":
        made = "".join("\n\n- " + row.replace(r"\tab", "") for row in inner[1].split(r"\cr"))
        made += "\n\n"
    else:
        made = _INLINE[found[1]].format(inner[0])
    return _text(text[: found.start()]) + made + _text(rest)


def _line(text: str) -> str:
    return " ".join(_text(text).split())


def _paragraphs(text: str) -> str:
    paragraphs = (" ".join(part.split()) for part in re.split(r"\n\s*\n", _text(text)))
    return "\n\n".join(filter(None, paragraphs))
