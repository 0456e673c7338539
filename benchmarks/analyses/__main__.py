"""Draw whole analyses, run them, and count their outcomes: python -m benchmarks.analyses"""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict
from itertools import count, islice
from pathlib import Path

import fishpower_bridge as fp

from . import settings  # noqa: F401 (registers them)
from .catches import FAMILIES
from .judge import RIGHT, judge
from .plan import SETTINGS, draw
from .summary import describe, summarise


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=200_000, help="the first seed")
    add("--count", type=int, default=1000)
    add("--only", nargs="+", default=[], metavar="NAME", help="settings or a family that each has")
    add("--released", action="store_true", help="draw only what release 0.2.0 has")
    add("--r-check", action="store_true", help="check each in R too, and list R's verdicts")
    add("--keep", type=Path, metavar="FOLDER", help="keep each analysis's files in FOLDER/SEED")
    add("--log", type=Path, metavar="FILE", help="append each outcome as a line of JSON")
    options = parser.parse_args()
    if unknown := set(options.only) - {*SETTINGS, *FAMILIES}:
        parser.error(f"there is no setting or family called {', '.join(unknown)}")
    print(f"Testing {Path(fp.__file__).parent}", flush=True)
    plans = (draw(seed, options.released) for seed in count(options.first))
    wanted = (plan for plan in plans if {*options.only} <= {plan.family, *plan.drawn})
    outcomes = []
    for plan in islice(wanted, options.count):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(options.keep or scratch, str(plan.seed))
            folder.mkdir(parents=True, exist_ok=True)
            outcome = judge(plan, folder, "require" if options.r_check else "off")
        outcomes.append(outcome)
        if outcome.verdict != RIGHT or options.keep:
            print(describe(outcome), flush=True)
        if options.log:
            with options.log.open("a", encoding="utf-8") as log:
                print(json.dumps(asdict(outcome)), file=log)
    return 0 if summarise(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
