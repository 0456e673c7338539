"""What the commands share: their arguments, exit statuses and warnings."""

import argparse
import sys
from collections.abc import Callable, Iterable
from typing import TypeAlias

from ..errors import needs_action
from ..report.text import sentence

DONE, BAD_INPUT, R_FAILED, FLEET_FAILED, INTERRUPTED = 0, 2, 3, 4, 130

Arguments = argparse.Namespace
Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    group: Commands, name: str, command: Callable[[Arguments], int | None] | None, summary: str
) -> argparse.ArgumentParser:
    parser = group.add_parser(name, help=summary, description=summary)
    parser.set_defaults(command=command)
    return parser


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"{'warning' if needs_action(note) else 'note'}: {sentence(note)}", file=sys.stderr)
