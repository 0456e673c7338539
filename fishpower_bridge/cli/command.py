"""The entry point. Each command imports what it needs, so that the light ones start at once."""

import argparse
import atexit
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from ..errors import InputError
from ..report.text import visible
from ..shell import as_meant
from . import diff, doctor, init, run, tuning
from .terminal import BAD_INPUT, DONE, INTERRUPTED


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe would otherwise get a legacy code page, and fail on other letters.
            stream.reconfigure(encoding="utf-8", errors="replace")
    arguments = _parse(argv)
    # At exit Python would spend half a second finding garbage that the system frees anyway.
    atexit.register(gc.freeze)
    # A request to stop is handled like Ctrl-C, so that half-written results are removed.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return arguments.command(arguments) or DONE
    except InputError as error:
        print(f"error: {visible(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(
            "error: there is not enough memory. Use fewer records or terms, or add --engine "
            "sparse.",
            file=sys.stderr,
        )
        return BAD_INPUT
    except KeyboardInterrupt as stop:
        print("Interrupted.", *getattr(stop, "__notes__", []), file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    finally:
        signal.signal(signal.SIGTERM, handler)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    def mended(value: object) -> object:
        if isinstance(value, list):
            return [mended(item) for item in value]
        return as_meant(value) if isinstance(value, Path) else value

    parsed = vars(build_parser().parse_args(argv))
    return argparse.Namespace(**{name: mended(value) for name, value in parsed.items()})


def _is_closed_pipe(error: OSError) -> bool:
    """As in `fishpower tuning show FILE --csv | head`. Windows calls that an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or on_windows


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fishpower",
        description="Standardised CPUE and effective effort from logbooks, checked against R.",
        epilog="The exit status is 0 on success, 2 for an error in the input or the model, 3 if R "
        "disagrees or a required R check did not run, 4 if one of several fleets could not be "
        "fitted, and 1 for a bug in the program.",
    )
    parser.add_argument("--version", action="version", version=f"fishpower-bridge {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (run, init, diff, tuning, doctor):
        module.register(commands)
    return parser
