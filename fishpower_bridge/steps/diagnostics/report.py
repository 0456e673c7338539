"""The report's section on diagnostics. Each finding is worded by the check that makes it."""

from collections.abc import Iterator

import pandas as pd

from ...errors import count
from ...report.content import Content
from ...report.markup import see
from ...report.section import ReportSection
from . import figures

# The figure that shows each check's fault. It is in the main text if that check fails.
_EVIDENCE = {
    "residual shape": "residuals.png",
    "spread by year": "residuals.png",
    "overdispersion": "residuals.png",
    "retrospective": "retrospective.png",
    "area trends": "implied_trends.png",
}
_NAMES = {
    "ignored noise": "unmodelled correlation",
    "thin years": "records in each year",
    "catch and effort": "catch in proportion to effort",
}


def _checks(content: Content) -> pd.DataFrame:
    """Show each check's status in place of `passed`, with failures in capitals."""
    checks = content["checks"][["check", "status", "finding"]]
    return checks.replace({"status": {"failed": "FAILED"}, "check": _NAMES})


def _tally(content: Content) -> Iterator[str]:
    if "checks" not in content:
        return
    checks = _checks(content)
    tested = checks[checks["status"] != "not tested"]
    total, table = count(len(tested), "diagnostic check"), see("checks.csv")
    if len(failed := tested["check"][tested["status"] == "FAILED"]):
        yield f"The model failed {len(failed)} of {total}: {'; '.join(failed)}{table}."
    else:
        yield f"The model passed all {total}{table}."


def _findings(content: Content) -> Iterator[str]:
    if "checks" not in content:
        return
    yield from _tally(content)
    checks = _checks(content)
    yield from checks["finding"][checks["status"] == "FAILED"]
    if len(untested := checks["check"][checks["status"] == "not tested"]):
        yield f"These checks could not be made: {'; '.join(untested)}."
    if "mohns_rho" in content:
        rho = content["mohns_rho"]
        yield (
            f"When up to {count(int(rho['peel'].max()), 'year')} are removed, Mohn's rho of the "
            f"index is {rho['mohns_rho'].iloc[0]:z.3f}{see('retrospective.png')}."
        )


def _evidence(content: Content) -> Iterator[str]:
    if "checks" in content:
        failed = content["checks"]["check"][~content["checks"]["passed"]]
        yield from filter(None, map(_EVIDENCE.get, failed))


SECTION = ReportSection(
    title="Diagnostics",
    about="These checks test whether the model's assumptions hold.",
    findings=[_findings],
    abstract=[_tally],
    tables={
        "checks": "The diagnostic checks",
        "residuals": "Quantile residuals of a seeded sample of records",
        "implied_trends": "Year trends implied by each area and vessel",
        "retrospective": "The index refitted without its last years",
        "mohns_rho": "Retrospective errors and Mohn's rho",
        "vessel_overlap": "Vessels shared between years",
    },
    unprinted=("residuals", "implied_trends", "retrospective", "vessel_overlap"),
    trimmed={"checks": _checks},
    headings={"mohns_rho": "Mohn's rho", "peel": "Years removed", "mohns_rho.year": "Last year"},
    figures={
        "residuals": figures.residuals,
        "implied_trends": figures.implied,
        "retrospective": figures.retrospective,
    },
    annex=("checks.csv", "mohns_rho.csv", *_EVIDENCE.values()),
    needed=_evidence,
)
