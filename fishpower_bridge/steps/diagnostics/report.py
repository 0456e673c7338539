"""The report's section on diagnostics. Each finding is worded by the check that makes it."""

import pandas as pd

from ...report.content import Content
from ...report.section import Section
from . import figures


def _checks(content: Content) -> pd.DataFrame:
    """Show each check's status in place of `passed`, with failures in capitals."""
    checks = content["checks"]
    if "status" not in checks:  # a result folder of an earlier release
        return checks
    return checks[["check", "status", "finding"]].replace({"status": {"failed": "FAILED"}})


SECTION = Section(
    title="Diagnostics",
    tables={
        "checks": "Checks on the fit",
        "influence_summary": "Overall influence of each term, and its trend a year",
        "mohns_rho": "Retrospective errors and Mohn's rho",
        "steps": "The index as each term enters",
        "influence": "Annual influence of each term",
        "effects": "Effects relative to the average record",
        "distribution": "Each year's records by level",
        "implied_trends": "Year trends implied by each area and vessel",
        "retrospective": "The index with the last years peeled off",
        "vessel_coverage": "Records by vessel and year",
        "vessel_overlap": "Vessels shared between years",
        "residuals": "Quantile residuals of a seeded sample of records",
    },
    unprinted=(
        "steps",
        "influence",
        "effects",
        "distribution",
        "implied_trends",
        "retrospective",
        "vessel_coverage",
        "vessel_overlap",
    ),
    trimmed={"checks": _checks},
    references={
        "Bentley": (
            "Bentley, N., Kendrick, T. H., Starr, P. J., and Breen, P. A. 2012. Influence plots "
            "and metrics: tools for better understanding fisheries catch-per-unit-effort "
            "standardizations. ICES Journal of Marine Science, 69: 84–88."
        ),
    },
    figures={
        "steps": figures.steps,
        "influence": figures.influence,
        "effects": figures.cdi,
        "residuals": figures.residuals,
        "implied_trends": figures.implied,
        "vessel_coverage": figures.coverage,
        "retrospective": figures.retrospective,
    },
    headings={
        "mohns_rho": "Mohn's rho",
        "peel": "Years removed",
        "influence_summary.overall": "Overall influence",
        "influence_summary.trend": "Trend a year",
    },
)
