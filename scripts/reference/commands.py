"""The commands and their options, from the parser that `--help` prints."""

import argparse
import re
from collections.abc import Iterator

from fishpower_bridge.cli.command import build_parser

from .markdown import code, either, prose, table

SOURCE = "the help texts in fishpower_bridge/cli"


def page() -> Iterator[str]:
    parser = build_parser()
    yield from ("# Commands", "`fishpower COMMAND --help` prints the same text.")
    yield from _commands(parser)
    yield from ("## Exit status", prose(parser.epilog or ""))


def _commands(parser: argparse.ArgumentParser) -> Iterator[str]:
    groups = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    for group in groups:
        for command in group.choices.values():
            yield from _commands(command)
    if groups:
        return
    yield from (f"## {parser.prog}", _sentence(parser.description or ""))
    usage = parser.format_usage().removeprefix("usage:").replace("[-h]", "")
    yield f"```text\n{' '.join(usage.split())}\n```"
    options = [action for action in parser._actions if action.dest != "help"]
    yield table(["Argument", "Meaning"], ([_spelling(a), _meaning(a)] for a in options))


def _spelling(action: argparse.Action) -> str:
    names = ", ".join(map(code, action.option_strings or [action.metavar]))
    return f"{names}: {either(map(code, action.choices))}" if action.choices else names


def _meaning(action: argparse.Action) -> str:
    text = (action.help or "") % vars(action)
    for choice in action.choices or ():
        text = re.sub(rf"(^|[:;] ){re.escape(choice)} ", rf"\1{code(choice)} ", text)
    return _sentence(text)


def _sentence(text: str) -> str:
    return prose(text[:1].upper() + text[1:].removesuffix(".") + ".") if text else ""
