"""The whole command, report included and R check off, from 100,000 to 10 million records."""

import sys
import tempfile
from pathlib import Path

from common import FACTORS, crossed_logbook, measured, report, require_one_thread

ANALYSIS = f'[data]\nfile = "log.csv"\n[model]\nformula = "{" + ".join(FACTORS)}"\n'


def main() -> int:
    require_one_thread()
    met, before = [], None
    for records in (100_000, 1_000_000, 10_000_000):
        with tempfile.TemporaryDirectory() as name:
            analysis = Path(name, "analysis.toml")
            analysis.write_text(ANALYSIS)
            crossed_logbook(records, (20, 500, 12, 4, 110)).to_csv(
                Path(name, "log.csv"), index=False, float_format="%.1f"
            )
            options = ["-o", Path(name, "out"), "--r-check", "off", "--quiet"]
            seconds, peak = measured(["-m", "fishpower_bridge", "run", analysis, *options])
        print(f"{records:,} records: {seconds:.1f} s, {peak:.2f} GB")
        if before:
            met.append(report("time, over that for a tenth", seconds / before[0], 12, at_most=True))
            met.append(report("memory, over that for a tenth", peak / before[1], 12, at_most=True))
        before = seconds, peak
    met.append(report("peak GB", peak, 4, at_most=True))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
