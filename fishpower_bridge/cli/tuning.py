"""`fishpower tuning show`, `adjust` and `merge`."""

import os
from pathlib import Path

from ..errors import count
from ..results.disk import write_new
from .terminal import Arguments, Commands, add_command, warn


def register(commands: Commands) -> None:
    tuning = add_command(commands, "tuning", None, "show, adjust or merge Lowestoft tuning files")
    edits = tuning.add_subparsers(required=True, metavar="ACTION")
    show = add_command(edits, "show", _show, "list the fleets in a tuning file")
    show.add_argument("file", metavar="FILE", type=_tuning_file, help="a Lowestoft tuning file")
    show.add_argument(
        "--csv", action="store_true", help="print every value, as a CSV table in long format"
    )
    show.add_argument(
        "--all",
        action="store_true",
        help="include parked fleets, which come after the number of fleets that the file declares",
    )
    adjust = add_command(
        edits, "adjust", _adjust, "multiply one fleet's effort by conversion factors"
    )
    adjust.add_argument("file", metavar="FILE", type=_tuning_file, help="a Lowestoft tuning file")
    adjust.add_argument(
        "--fleet", metavar="NAME", required=True, help="the name or number of the fleet to adjust"
    )
    by = adjust.add_mutually_exclusive_group(required=True)
    by.add_argument(
        "--factors",
        metavar="effort.csv",
        help="a table with the columns year and conversion_factor",
    )
    by.add_argument(
        "--creep",
        metavar="RATE",
        type=float,
        help="an annual rate of effort creep, such as 0.02 for 2%%",
    )
    merge = add_command(edits, "merge", _merge, "merge several tuning files into one")
    merge.add_argument(
        "files", metavar="FILE", type=_tuning_file, nargs="+", help="the tuning files to merge"
    )
    for sub in (adjust, merge):
        sub.add_argument(
            "-o",
            "--output",
            metavar="NEW",
            type=Path,
            required=True,
            help="the tuning file to write",
        )
        sub.add_argument("--force", action="store_true", help="replace NEW if it exists")


def _tuning_file(text: str) -> Path:
    """A result folder stands for its tuning file."""
    return Path(text, "tuning.txt") if os.path.isdir(text) else Path(text)


def _show(arguments: Arguments) -> None:
    from ..formats.lowestoft.hazards import hazards
    from ..formats.lowestoft.read import read_tuning
    from ..formats.lowestoft.show import as_csv, as_text

    file = read_tuning(arguments.file)
    warn([*file.warnings, *hazards(file)])
    fleets = file.fleets if arguments.all else file.fleets[: file.declared]
    print(as_csv(fleets) if arguments.csv else as_text(file.title, fleets, file.declared), end="")


def _adjust(arguments: Arguments) -> None:
    from ..formats.lowestoft.edit import adjust, creep_factors
    from ..formats.lowestoft.hazards import hazards
    from ..formats.lowestoft.read import read_tuning

    file, inputs = read_tuning(arguments.file), [arguments.file]
    position, notes = file.find(arguments.fleet), [*file.warnings, *hazards(file)]
    if arguments.factors is None:
        factors = creep_factors(file.fleets[position], arguments.creep)
    else:
        from ..logbook.annual import read_factors
        from ..reading.source import Source

        source = Source(file=arguments.factors)
        factors, inputs = read_factors(source, notes).to_dict(), [*inputs, source.path]
    write_new({arguments.output: adjust(file, position, factors, notes)}, inputs, arguments.force)
    warn(notes)
    print(f"Wrote {arguments.output}, with the effort of '{file.fleets[position].name}' adjusted.")


def _merge(arguments: Arguments) -> None:
    from ..formats.lowestoft.edit import merge
    from ..formats.lowestoft.read import read_tuning

    files = [read_tuning(path, str(path)) for path in arguments.files]
    notes = [warning for file in files for warning in file.warnings]
    write_new({arguments.output: merge(files, notes).encode()}, arguments.files, arguments.force)
    warn(notes)
    fleets = count(sum(file.declared for file in files), "fleet")
    print(f"Wrote {arguments.output}, with {fleets}.")
