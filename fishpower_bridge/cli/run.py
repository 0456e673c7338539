"""`fishpower demo` and `fishpower run`."""

import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..collector import uncollected
from ..errors import InputError
from ..rbridge.process.session import started_ahead
from ..results.disk import write_new
from ..results.folder import read_record
from . import events
from .terminal import DONE, FLEET_FAILED, R_FAILED, Arguments, Commands, add_command, warn

if TYPE_CHECKING:
    from ..results.results import Results

_R_CHECK = (
    "auto (the default) checks the results in R if R is installed; require fails if that check "
    "cannot run; off skips it"
)
_ENGINE = (
    "the code that fits the model: auto (the default) chooses; sparse is this package's own; "
    "statsmodels is slower, and fits only some models"
)


def register(commands: Commands) -> None:
    demo = add_command(
        commands, "demo", _demo, "write the logbook of a simulated fleet, and analyse it"
    )
    demo.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("demo"),
        help="the folder to write (default: demo)",
    )
    run = add_command(commands, "run", _run, "run the analysis that an analysis file describes")
    run.add_argument("analysis", metavar="ANALYSIS.toml", type=Path, help="the analysis file")
    run.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="the folder for the results"
    )
    for sub in (demo, run):
        sub.add_argument(
            "--r-check",
            choices=["auto", "require", "off"],
            default="auto",
            help=_R_CHECK,
        )
        sub.add_argument(
            "--engine",
            choices=["auto", "statsmodels", "sparse"],
            default="auto",
            help=_ENGINE,
        )
        sub.add_argument(
            "--no-report",
            action="store_true",
            help="do not write the reports, figures and workbook",
        )
        sub.add_argument("--quiet", action="store_true", help="print errors only")
    run.add_argument(
        "--fitted",
        metavar="FILE",
        type=Path,
        help="save each record's fitted value and residuals to this file",
    )
    run.add_argument("--events", action="store_true", help="print progress as lines of JSON")
    demo.set_defaults(fitted=None, events=False)


def _demo(arguments: Arguments) -> int:
    from ..simulate.demo import against_truth, demo_files

    write_new({arguments.folder / name: content for name, content in demo_files().items()})
    arguments.analysis = arguments.folder / "analysis.toml"
    arguments.output = arguments.folder / "out"
    status = _run(arguments)
    if not arguments.quiet:
        print(f"\n{against_truth(arguments.folder, arguments.output)}")
    return status


def _run(arguments: Arguments) -> int:
    if arguments.events:
        with events.reporting():
            results = _run_and_write(arguments, lambda step: events.send("progress", text=step))
        status, failure = _outcome(results, arguments.r_check)
        events.send("done", text=failure, r_failure=_r_failure(results, arguments.r_check))
        return status

    def progress(step: str) -> None:
        if not arguments.quiet:
            print(step if step.endswith(".") else f"{step}...", file=sys.stderr, flush=True)

    results = _run_and_write(arguments, progress)
    if not arguments.quiet:
        _print_summary(results, arguments)
    status, failure = _outcome(results, arguments.r_check)
    if failure:
        print(f"error: {failure} The results are in {arguments.output}.", file=sys.stderr)
    return status


def _run_and_write(arguments: Arguments, progress: Callable[[str], None]) -> "Results":
    if arguments.fitted and os.path.lexists(arguments.fitted):
        raise InputError(f"{arguments.fitted} already exists. Give --fitted another file name.")
    report = not arguments.no_report
    with started_ahead(arguments.r_check != "off"):  # R starts while pandas is imported
        with uncollected():
            from ..report.studio import studio
            from ..workflow import run
            from .allocator import reuse_freed_memory

            gc.freeze()  # modules are never garbage, so no later collection need look at them
        give_back = reuse_freed_memory()

        def between_steps(step: str) -> None:
            give_back()
            progress(step)

        with studio():  # so that the figures are still being drawn while the tables are written
            results = run(
                arguments.analysis,
                r_check=arguments.r_check,
                engine=arguments.engine,
                progress=between_steps,
                draw=report,
            )
            results.write(arguments.output, progress, report=report)
    if arguments.fitted:
        from ..results.fitted import write_fitted

        write_fitted(results, arguments.fitted)
    return results


def _print_summary(results: "Results", arguments: Arguments) -> None:
    from ..report.start_here import first_files
    from ..report.terminal import summary

    warn(results.warnings)
    print(summary(results.content()))
    print(f"\nThe results are in {arguments.output}. Open these files first:")
    print(first_files((read_record(arguments.output) or {}).get("outputs", ())))


def _outcome(results: "Results", r_check: str) -> tuple[int, str]:
    """The exit status of a run whose results were written, and the reason for a failing one."""
    from ..report.text import sentence

    r_failure = _r_failure(results, r_check)
    reasons = [f"'{name}' could not be fitted: {why}" for name, why in results.failed.items()]
    text = " ".join([*map(sentence, reasons), r_failure]).strip()
    return FLEET_FAILED if results.failed else R_FAILED if r_failure else DONE, text


def _r_failure(results: "Results", r_check: str) -> str:
    """The R check's message if it fails the run, or else nothing."""
    status = results.r_check["status"]
    fails = status == "disagree" or (status == "not_run" and r_check == "require")
    return results.r_check["message"] if fails else ""
