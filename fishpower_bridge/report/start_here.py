"""The short page in a result folder that says which of its files to open."""

import textwrap
from collections.abc import Collection

from .content import Content
from .text import visible

FILE = "00-START-HERE.txt"
# The first three of these that a folder has.
_PURPOSES = {
    "report.docx": "The working document, for Word. report.html is the same for a browser.",
    "report.html": "The working document: data, methods, results and diagnostics.",
    "results.xlsx": "All the tables, for Excel.",
    "tuning.txt": "The series for the assessment, as a Lowestoft tuning file.",
    "index.csv": "The index. Use the column corrected, with corrected_se_log.",
    "indices.csv": "Each fleet's index. Use the column corrected, with corrected_se_log.",
    "combined.csv": "The combined index of the fleets.",
    "effort.csv": "Nominal and effective effort.",
    "biomass_exponent.csv": "The exponent of CPUE on biomass.",
    "catchability.csv": "Each unit's catchability relative to the standard.",
    "standard_effort_totals.csv": "Each year's effort in standard units.",
    "partial_f_summary.csv": "The exponent of engine power, and effort creep.",
    "depletion.csv": "The estimates of local depletion.",
    "xsa_summary.csv": "The results of XSA in each scenario.",
    "advice.csv": "The advice of the rule in each scenario.",
    "spict_advice.csv": "The advice of SPiCT in each scenario.",
    "fleet_summary.csv": "The fleets. Each has its own tables in the folder fleets.",
    "warnings.csv": "The warnings, with the most serious first.",
    "tables.csv": "The list of the tables, with their titles.",
    "r_check.json": "The verdict of the check against R.",
}
_FOLDERS = {
    "figures": "the figures of the document",
    "fleets": "each fleet's own tables, figures and exports",
    "scenarios": "the tuning file and exports of each scenario",
}


def first_files(files: Collection[str]) -> str:
    """A line for each of the three files to open first."""
    names = [name for name in _PURPOSES if name in files]
    if "report.docx" in names:
        names.remove("report.html")
    width = max([12, *map(len, names[:3])]) + 1
    return "\n".join(f"  {name:<{width}} {_PURPOSES[name]}" for name in names[:3])


def page(content: Content, files: Collection[str]) -> str:
    folders = {file.partition("/")[0] for file in files}
    rest = ["The CSV files are the tables, and tables.csv gives the title of each."]
    rest += (f"The folder {name} has {text}." for name, text in _FOLDERS.items() if name in folders)
    rest.append("run.json records the settings, the input files and the software.")
    heading = [visible(content.name), "", "Open these three files first:", ""]
    return "\n".join([*heading, first_files(files), "", textwrap.fill(" ".join(rest), 88), ""])
