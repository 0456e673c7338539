"""The short summary that a run prints."""

import textwrap

import pandas as pd

from ..steps.fleets import report as fleets
from ..steps.index import report as index
from ..steps.index.report.compared import on_one_scale
from .content import Content
from .headings import heading
from .outline import answers, failed_checks
from .r_check import R_QUESTION
from .section import ReportSection
from .table import formatted
from .text import sentence, visible

_WIDTH = 100


def summary(content: Content) -> str:
    lines = ["", content.name]
    if fit := content.record["fit"]:
        read = content.record["summary"]["records_read"]
        lines += [
            f"{fit['family']}: {fit['formula']}",
            f"{fit['n']:,} fitted, from {read:,} records read",
            *filter(None, [_wrapped(content.record["summary"].get("formula_reading", ""))]),
        ]
    if "index" in content:
        lines += ["", *_index(content)]
    if content.fleets:
        table = fleets.SECTION.as_printed(content, "fleet_summary")
        lines += ["", *_aligned(table, "fleet_summary", fleets.SECTION, content)]
    lines.append("")
    if "notes" in content:
        lines += [_wrapped(f"Note: {note}") for note in content["notes"]["note"]]
    lines += _failures(content)
    lines += [_wrapped(f"{q} {answer}") for q, answer in answers(content) if q != R_QUESTION]
    return visible("\n".join([*lines, "", _wrapped(_verdict(content))]))


def _failures(content: Content) -> list[str]:
    every = {"": content} | {f" for '{name}'": fleet for name, fleet in content.fleets.items()}
    return [
        _wrapped(f"Failed check{whose}, {check}: {finding}")
        for whose, one in every.items()
        for check, finding in failed_checks(one)
    ]


def _verdict(content: Content) -> str:
    status, brief = content.r_check["status"], content.r_check["brief"]
    return brief if status == "not_run" else f"R check: {status.replace('_', ' ')}. {brief}"


def _index(content: Content) -> list[str]:
    """The index that is exported comes first, with its own confidence interval.

    Nominal CPUE is the whole fleet's, as in the answers and the figure.
    """
    corrected = ["corrected", "corrected_lower", "corrected_upper", "index"]
    first = corrected if "power" in content else ["index", "lower", "upper"]
    table = content["index"][["year", "n", *first]].join(on_one_scale(content)["raw"], on="year")
    table = table.join(content["effort"].set_index("year")["conversion_factor"], on="year")
    return _aligned(table, "index", index.SECTION, content)


def _aligned(table: pd.DataFrame, name: str, section: ReportSection, content: Content) -> list[str]:
    columns = []
    for column in formatted(table, lambda key: heading(name, key, section.headings, content)):
        texts = [*column.head.rpartition(" ")[::2], *column.cells]
        columns.append([text.rjust(max(map(len, texts))) for text in texts])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _wrapped(text: str) -> str:
    return textwrap.fill(sentence(text), _WIDTH, subsequent_indent="  ")
