"""The answers that a reader wants first, shared by the report, the workbook and the terminal."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import count, listing
from .content import Content

Answer = tuple[str, str]
R_QUESTION = "Does R agree?"


def answers(content: Content) -> list[Answer]:
    found: list[Answer] = []
    if "index" in content:
        found += [_index(content), _against_raw(content), _efficiency(content)]
    for section in (_exponent, _catchability, _partial_f, _depletion):
        found += section(content)
    check = content.r_check
    through = (
        f" (R {check['r_version']} through {check['transport']})" if check["transport"] else ""
    )
    return [*found, (R_QUESTION, check["message"].removesuffix(".") + through + ".")]


def worries(content: Content) -> list[str]:
    """Separation is left to its warnings, which name the levels."""
    checks = content["checks"].itertuples() if "checks" in content else ()
    failed = [row.finding for row in checks if not row.passed and row.check != "separation"]
    return [*failed, *content.record["warnings"]]


def _trend(table: pd.DataFrame, column: str) -> str:
    known = table[table[column] > 0]
    rate = np.expm1(np.polyfit(known["year"] - known["year"].mean(), np.log(known[column]), 1)[0])
    return f"{rate:+z.1%} a year"


def _index(content: Content) -> Answer:
    index = content["index"]
    first, last = (index.dropna(subset="index").iloc[i] for i in (0, -1))
    text = (
        f"It goes from {first['index']:.2f} in {first['year']:.0f} to {last['index']:.2f} in "
        f"{last['year']:.0f} (95% limits {last['lower']:.2f} to {last['upper']:.2f}), a trend of "
        f"{_trend(index, 'index')}."
    )
    if "power" in content:
        text += f" Corrected for fishing power, the trend is {_trend(index, 'corrected')}."
    return "What is the index?", text


def _against_raw(content: Content) -> Answer:
    index = content["index"]
    gaps = (index["corrected"] / index["nominal"] - 1).set_axis(index["year"]).dropna()
    year = gaps.abs().idxmax()
    text = (
        f"Raw CPUE has a trend of {_trend(index, 'nominal')}. The "
        f"{'corrected ' * ('power' in content)}index departs from it most in {year}, by "
        f"{gaps[year]:+z.0%}."
    )
    if "steps" in content and content["steps"]["step"].nunique() > 1:
        steps = content["steps"].pivot(index=["step", "term"], columns="year", values="index")
        moves = np.log(steps).diff().abs().mean(axis=1)
        text += (
            f" Of the terms, {moves.idxmax()[1]} moves it most ({np.expm1(moves.max()):.0%} on "
            "average)."
        )
    return "How does it differ from raw CPUE?", text


def _efficiency(content: Content) -> Answer:
    last = content["effort"].dropna(subset="conversion_factor").iloc[-1]
    text = (
        f"A unit of effort in {last['year']:.0f} is worth {last['conversion_factor']:.2f} units of "
        f"{content.record['summary']['base_year']} ({last['lower']:.2f} to {last['upper']:.2f})."
    )
    if "power" not in content:
        text += " That is only who fished where and when: creep within vessels is not estimated."
    elif "creep" in content:
        creep = content["creep"].iloc[0]
        limits = (
            "assumed"
            if creep["basis"] == "assumed"
            else f"{creep['lower']:.1f}% to {creep['upper']:.1f}%"
        )
        text += f" Creep within vessels is {creep['estimate']:.1f}% a year ({limits})."
    return "How much more efficient is the fleet?", text


def _exponent(content: Content) -> Iterator[Answer]:
    if "biomass_exponent" in content:
        row = content["biomass_exponent"].iloc[0]
        verdict = (
            "consistent with being proportional"
            if row["verdict"] == "proportional"
            else row["verdict"]
        )
        yield (
            "Is CPUE proportional to biomass?",
            f"The exponent is {row['exponent']:.2f} ({row['lower']:.2f} to {row['upper']:.2f}) "
            f"over {row['years']} years, so CPUE is {verdict}. This model has no index.",
        )


def _catchability(content: Content) -> Iterator[Answer]:
    if "anova" in content:
        factors = content["anova"].iloc[:-1].nlargest(3, "share")
        shares = listing(f"{row.term} {row.share:.0%}" for row in factors.itertuples())
        standard = listing(
            f"{k} {v}" for k, v in content.record["summary"]["standard_unit"].items()
        )
        yield (
            "What drives catchability?",
            f"Shares of the variation in log CPUE: {shares}. The standard is {standard}.",
        )


def _partial_f(content: Content) -> Iterator[Answer]:
    if "partial_f_summary" in content:
        summary = content["partial_f_summary"]
        rows = summary[summary["species"] == summary["species"].iloc[0]].reindex(
            columns=["quantity", "estimate", "lower", "upper"]
        )
        parts = [
            f"{row.quantity.capitalize()}: {row.estimate:.2f}"
            + (f" ({row.lower:.2f} to {row.upper:.2f})" if pd.notna(row.lower) else "")
            for row in rows.itertuples()
        ]
        yield "What does partial F show?", ". ".join(parts) + "."


def _depletion(content: Content) -> Iterator[Answer]:
    if "depletion" not in content:
        return
    table, parts = content["depletion"], []
    groups = table.loc[:, :"series"].iloc[:, :-1].astype(str).agg(" ".join, axis=1)
    for name, row in zip(groups, table.head(4).itertuples(), strict=False):
        found = "too few to estimate efficiency"
        if pd.notna(row.mean_efficiency):
            found = (
                f"CPUE falls {row.depletion_rate:.0%} a tow, and a tow takes "
                f"{row.mean_efficiency:.2f} of the fish ({row.lower:.2f} to {row.upper:.2f})"
            )
        parts.append(f"{name.capitalize()}, {row.series:,} series: {found}.")
    if more := len(table) - len(parts):
        parts.append(f"{count(more, 'more group')} in the table.")
    yield "Do repeated tows deplete a spot?", " ".join(parts)
