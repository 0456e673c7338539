"""What the fleet's effort does to the assessment."""

import pandas as pd

from ...report.content import Content
from ...report.section import ReportSection, first_answer
from . import figures, prose
from .names import BASE


def _summary(content: Content) -> pd.DataFrame:
    table = content["xsa_summary"]
    return table.drop(columns="converged") if table["converged"].all() else table


def _catchability(content: Content) -> pd.DataFrame:
    """The other fleets' in the first scenario alone."""
    table = content["xsa_catchability"]
    is_studied = table["fleet"].isin(content.record["summary"]["xsa"]["fleets"])
    table = table[is_studied | (table["scenario"] == table["scenario"].iloc[0])]
    return table.drop(columns="power") if (table["power"] == 1).all() else table


SECTION = ReportSection(
    title="Extended Survivors Analysis",
    chapter="assessment",
    about="These diagnostics show how each fleet tunes the assessment.",
    abstract=[first_answer(prose.answers)],
    annex=(
        *("xsa_creep.png", "xsa_creep.csv", "xsa_effort.csv", "xsa_catchability.csv"),
        *("xsa_catchability_by_year.png", "xsa_weights.png", "xsa_retrospective.png"),
    ),
    tables={
        "xsa_summary": "The last year of the assessment in each scenario, and Mohn's rho",
        "xsa": "SSB, mean F and recruits in each scenario",
        "xsa_creep": "Creep from the assessment, tuned without the fleet",
        "xsa_effort": "Conversion factors from that creep",
        "xsa_creep_by_year": "The fleet's catchability when it does not tune",
        "xsa_catchability": "Catchability of each fleet at each age, and its trend",
        "xsa_catchability_by_year": "Residuals of log catchability",
        "xsa_weights": "Each fleet's share of the weight in the last year's survivors",
        "xsa_retrospective": "The assessment without its last years",
        "xsa_at_age": "Numbers and fishing mortality at age",
    },
    unprinted=(
        "xsa",
        "xsa_creep_by_year",
        "xsa_catchability_by_year",
        "xsa_weights",
        "xsa_retrospective",
        "xsa_at_age",
    ),
    trimmed={"xsa_summary": _summary, "xsa_catchability": _catchability},
    captions={"xsa_summary": lambda content: [f"The base has {prose.shown(content)[BASE]}."]},
    headings={
        "ssb": "SSB",
        "fbar": "Mean F",
        "ssb_change": "Change in SSB (%)",
        "fbar_change": "Change in F (%)",
        "rho_ssb": "Mohn's rho, SSB",
        "rho_fbar": "Mohn's rho, F",
        "rho_recruits": "Mohn's rho, recruits",
        "xsa_creep.against": "Tuned by",
        "xsa_creep.estimate": "Creep (% a year)",
        "xsa_catchability.log_q": "Log q",
        "xsa_catchability.power": "Power of CPUE on N",
        "xsa_catchability.se": "SD of residuals",
        "xsa_catchability.creep": "Trend (% a year)",
    },
    answers=[prose.answers],
    paragraphs=[prose.assessment, prose.scenarios],
    references={
        "Shepherd": (
            "Shepherd, J. G. 1999. Extended survivors analysis: an improved method for the "
            "analysis of catch-at-age data and abundance indices. ICES Journal of Marine Science, "
            "56: 584-591."
        ),
        "Darby": (
            "Darby, C. D., and Flatman, S. 1994. Virtual Population Analysis: version 3.1 "
            "(Windows/DOS) user guide. Information Technology Series 1. MAFF Directorate of "
            "Fisheries Research, Lowestoft."
        ),
    },
    figures={
        "xsa": figures.series,
        "xsa_catchability_by_year": figures.residuals,
        "xsa_creep": figures.creep,
        "xsa_weights": figures.weights,
        "xsa_retrospective": figures.retrospective,
    },
)
