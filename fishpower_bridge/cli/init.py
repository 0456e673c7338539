"""`fishpower init`."""

from pathlib import Path

from ..errors import listing
from ..results.disk import write_new
from ..shell import pasteable
from .terminal import Arguments, Commands, add_command, warn

_READ_OPTIONS = ("sheet", "object", "encoding", "decimal", "date_order")
_NAMED = {
    "catch": ("COLUMN", "the column that holds the catch"),
    "effort": (
        "COLUMN",
        "the column that holds the effort, or 1 if each record is one unit of effort",
    ),
    "target": ("SPECIES", "the species to analyse, if the logbook has a row for each species"),
}


def register(commands: Commands) -> None:
    init = add_command(commands, "init", _init, "write a commented analysis file for a logbook")
    init.add_argument("file", metavar="DATA_FILE", type=Path, help="the logbook")
    init.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("analysis.toml"),
        help="the analysis file to write (default: analysis.toml)",
    )
    for option, (metavar, meaning) in _NAMED.items():
        init.add_argument(f"--{option}", metavar=metavar, help=meaning)
    for option in _READ_OPTIONS:
        choices = {"decimal": [".", ","], "date_order": ["dmy", "mdy", "ymd"]}.get(option)
        init.add_argument(
            f"--{option.replace('_', '-')}",
            choices=choices,
            help=f"how to read the logbook; the same as {option} under [data]",
        )


def _init(arguments: Arguments) -> None:
    from ..starter.draft import starter

    notes: list[str] = []
    options = {name: value for name in _READ_OPTIONS if (value := getattr(arguments, name))}
    given = {name: value for name in _NAMED if (value := getattr(arguments, name))}
    written = starter(arguments.file, arguments.output, options, given, notes)
    write_new({arguments.output: written.text.encode()}, [arguments.file])
    warn(dict.fromkeys(notes))
    task = f"Fill in its {listing(written.missing)}" if written.missing else "Check its [columns]"
    print(f"Wrote {arguments.output}. {task}, then run:")
    print(f"  fishpower run {pasteable(arguments.output)} -o results")
