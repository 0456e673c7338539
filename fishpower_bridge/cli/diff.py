"""`fishpower diff`."""

from pathlib import Path

from .terminal import Arguments, Commands, add_command


def register(commands: Commands) -> None:
    diff = add_command(
        commands,
        "diff",
        _diff,
        "compare the indices, settings and input files of two result folders",
    )
    diff.add_argument("old", metavar="OLD", type=Path, help="the earlier result folder")
    diff.add_argument("new", metavar="NEW", type=Path, help="the later result folder")


def _diff(arguments: Arguments) -> None:
    from ..results.revisions import compare_folders

    print("\n".join(compare_folders(arguments.old, arguments.new)))
