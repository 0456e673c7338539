"""`fishpower demo` and `fishpower run`."""

import gc
import sys
from pathlib import Path

from ..collector import uncollected
from ..results.disk import write_new
from .terminal import DONE, R_FAILED, Arguments, Commands, add_command, warn


def register(commands: Commands) -> None:
    demo = add_command(commands, "demo", _demo, "write a simulated fleet and run it")
    demo.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path("demo"))
    run = add_command(commands, "run", _run, "run an analysis file")
    run.add_argument("analysis", metavar="ANALYSIS.toml", type=Path)
    run.add_argument("-o", "--output", metavar="DIR", type=Path, required=True)
    for sub in (demo, run):
        sub.add_argument("--r-check", choices=["auto", "require", "off"], default="auto")
        sub.add_argument("--engine", choices=["auto", "statsmodels", "sparse"], default="auto")
        sub.add_argument(
            "--no-report", action="store_true", help="skip the reports, figures and workbook"
        )
        sub.add_argument("--quiet", action="store_true", help="print errors only")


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
    with uncollected():
        from ..report.terminal import summary
        from ..workflow import run

        gc.freeze()  # modules are never garbage, so no later collection need look at them

    def progress(step: str) -> None:
        if not arguments.quiet:
            print(step if step.endswith(".") else f"{step}...", file=sys.stderr, flush=True)

    report = not arguments.no_report
    results = run(
        arguments.analysis,
        r_check=arguments.r_check,
        engine=arguments.engine,
        progress=progress,
        draw=report,
    )
    results.write(arguments.output, progress, report=report)
    if not arguments.quiet:
        warn(results.warnings)
        print(summary(results.content()))
        if arguments.no_report:
            print(f"\nThe tables are in {arguments.output}")
        else:
            print(f"\nThe report is {arguments.output / 'report.html'}")
    status = results.r_check["status"]
    if status == "disagree" or (status == "not_run" and arguments.r_check == "require"):
        print(
            f"error: {results.r_check['message']} The results are in {arguments.output}.",
            file=sys.stderr,
        )
        return R_FAILED
    return DONE
